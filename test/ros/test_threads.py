"""How the threads of a running node are scheduled."""

import os
import resource
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from robokin_ros.ros.threads import schedule_timer_thread_as_batch, wait_precisely


def policies(pid):
    """Of the timer threads, and of all others."""
    found = {True: set(), False: set()}
    for thread in Path(f"/proc/{pid}/task").iterdir():
        is_timer = (thread / "comm").read_text().startswith("dds.ev.")
        found[is_timer].add(os.sched_getscheduler(int(thread.name)))
    return found[True], found[False]


@pytest.fixture
def ordinary_fast_dds(ros):
    if policies(os.getpid())[0] != {os.SCHED_OTHER}:
        pytest.skip("needs Fast DDS with named threads, under the default policy")


@pytest.mark.usefixtures("ordinary_fast_dds")
@pytest.mark.parametrize(
    ("starter", "timer", "others"),
    [((), os.SCHED_BATCH, os.SCHED_OTHER), (("chrt", "--idle", 0), os.SCHED_IDLE, os.SCHED_IDLE)],
)
def test_only_the_timer_thread_changes_and_not_where_the_user_chose(ros, starter, timer, others):
    node = ros.run(*starter, "robokin_node", "--ros-args", "-p", "robot_file:=ur5e")
    ros.status("no joint states yet")
    assert policies(node.pid) == ({timer}, {others})


@pytest.mark.usefixtures("ordinary_fast_dds")
def test_a_system_that_refuses_is_no_error(monkeypatch):
    asked = []

    def refuse(thread, *_):
        asked.append(thread)
        raise PermissionError

    monkeypatch.setattr(os, "sched_setscheduler", refuse)
    schedule_timer_thread_as_batch()
    assert asked


@pytest.mark.parametrize(
    ("seconds", "policy", "sleeps"),
    [
        (0.0005, os.SCHED_OTHER, False),
        (0.002, os.SCHED_OTHER, True),
        (0.0005, os.SCHED_BATCH, True),
    ],
)
def test_only_a_short_wait_under_the_default_policy_stays_awake(seconds, policy, sleeps):
    def count_sleeps():
        os.sched_setscheduler(0, policy, os.sched_param(0))
        before, start = resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw, time.monotonic()
        for _ in range(20):
            wait_precisely(seconds)
        assert time.monotonic() - start >= 20 * seconds
        return resource.getrusage(resource.RUSAGE_THREAD).ru_nvcsw - before

    with ThreadPoolExecutor(1) as thread:  # the policy ends with this thread
        assert (thread.submit(count_sleeps).result() > 10) == sleeps
