"""Set how Linux schedules the middleware's threads in this process."""

import os
from contextlib import suppress
from pathlib import Path

_TIMER_THREAD = b"dds.ev."  # how the name of Fast DDS's timer thread starts, from Jazzy on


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
