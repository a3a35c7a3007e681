"""How this process's threads share the processor: the middleware's, and the control loop's."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

_TIMER_THREAD = b"dds.ev."  # how the name of Fast DDS's timer thread starts, from Jazzy on

# Seconds. A thread that has slept wakes late, and then runs slowly on cold caches. At 1 kHz, only a
# computer that needs over 30% of each cycle has so little time left. It cannot afford to sleep.
_SHORTEST_SLEEP = 0.0007


def wait_precisely(seconds: float) -> None:
    """Sleep, or stay awake and watch the clock if the wait is too short for a sleep."""
    if seconds >= _SHORTEST_SLEEP or _has_chosen_policy():
        time.sleep(seconds)
        return
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        pass


def _has_chosen_policy() -> bool:
    """Whether the user chose a policy. Linux suspends a real-time thread that never sleeps."""
    return sys.platform == "linux" and os.sched_getscheduler(0) != os.SCHED_OTHER


def schedule_timer_thread_as_batch() -> None:
    """Put Fast DDS's timer thread under `SCHED_BATCH`, so that it does not preempt a publisher.

    Each reliable message wakes the timer thread while the publisher still holds locks that both
    need, which costs several context switches. A batch thread gets the same share of the processor,
    but does not preempt another when it wakes. A policy that the user chose, as with `chrt`, stays.
    """
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # the thread has ended, or a sandbox forbids this; it is optional
            is_timer = (thread / "comm").read_bytes().startswith(_TIMER_THREAD)
            if is_timer and os.sched_getscheduler(int(thread.name)) == os.SCHED_OTHER:
                os.sched_setscheduler(int(thread.name), os.SCHED_BATCH, os.sched_param(0))
