"""How Linux schedules the middleware's threads in a process of ours."""

import os
from contextlib import suppress
from pathlib import Path

_TIMER_THREAD = b"dds.ev."  # of Fast DDS, as named in Jazzy and later


def calm_timer_thread() -> None:
    """Lets Fast DDS's timer thread wait for its turn, where it would interrupt the publisher.

    Each reliable message wakes it while the publisher still holds the locks that it needs, so the
    two swap places several times. A batch thread has the same share of the processor, but does not
    take it on waking. A policy that the user chose, as with `chrt`, stays.
    """
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # it has ended, or a sandbox forbids this; only speed is lost
            is_timer = (thread / "comm").read_bytes().startswith(_TIMER_THREAD)
            if is_timer and os.sched_getscheduler(int(thread.name)) == os.SCHED_OTHER:
                os.sched_setscheduler(int(thread.name), os.SCHED_BATCH, os.sched_param(0))
