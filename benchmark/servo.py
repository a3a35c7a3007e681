"""The running servo against an unguarded one that uses Pinocchio, on a UR5e."""

import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from report import compare, state
from servo_arm import served

from robokin_ros.model.packages import bundled_robots

URDF = bundled_robots()["ur5e"]
STARTS, TURNS = 3, 3


def _ours(rate):
    servo = Path(sys.executable).with_name("robokin_servo")
    return servo, "--ros-args", "-p", f"robot_file:={URDF}", "-p", f"rate:={rate}"


def _peer(rate):
    return sys.executable, Path(__file__).with_name("pinocchio_servo.py"), URDF, str(rate)


def cost_at_250_hz():
    """The servo with its watchdog at 250 Hz, on a circle"""
    figures = []
    for _ in range(STARTS):
        with ExitStack() as stack:
            arms = [stack.enter_context(served(250, *servo(250))) for servo in (_ours, _peer)]
            figures += [[_cpu_in_one_turn(arm) for arm in arms] for _ in range(TURNS)]
    compare("CPU per command", "us", *np.median(figures, axis=0) * 1e6, "target: at most 0.6")


def _cpu_in_one_turn(arm):
    with arm.turn():
        cpu = arm.run(1.0).cpu
        np.testing.assert_allclose(*arm.tool_twist(), rtol=0, atol=0.015)
    return cpu


def timing_at_1_khz(seconds=60):
    """The servo at 1 kHz, with joint states at 1 kHz, for 60 s"""
    (our_share, ours), (peer_share, peer) = (_timing(servo, seconds) for servo in (_ours, _peer))
    shares = f"{our_share:.2%}, peer {peer_share:.2%}  target: at least 99%"
    state("commands within half a period", shares)
    for work in ours:
        compare(work, "us", 1e6 * ours[work], 1e6 * peer[work])


def _timing(servo, seconds):
    with served(1000, *servo(1000)) as arm, arm.turn():
        run = arm.run(seconds)
        reactions = [arm.reaction_time((-1) ** turn) for turn in range(60)]
    intervals = np.diff(run.departures)
    return _share_on_time(run.departures, 1e-3), {
        "CPU per command": run.cpu,
        "interval between commands, p1": np.percentile(intervals, 1),
        "interval between commands, median": np.median(intervals),
        "interval between commands, p99": np.percentile(intervals, 99),
        "interval between commands, longest": intervals.max(),
        "from a twist to its command, median": np.median(reactions),
        "from a twist to its command, p90": np.percentile(reactions, 90),
    }


def _share_on_time(departures, period):
    """The share of all cycles in which a command left within half a period after its time.

    A timer's phase cannot be seen from outside. So a cycle's time is taken from the commands that
    leave earliest in their cycles: the first percentile.
    """
    cycles = (departures - departures[0]) / period
    usual_phase = np.angle(np.exp(2j * np.pi * cycles).sum()) / (2 * np.pi)
    offsets = (cycles - usual_phase + 0.25) % 1 - 0.25
    numbers = np.round(cycles - usual_phase - offsets)
    is_on_time = offsets - np.percentile(offsets, 1) < 0.5
    return len(set(numbers[is_on_time])) / (numbers[-1] - numbers[0] + 1)
