"""The running node against the Pinocchio node: a UR5e, with both twists subscribed."""

import signal
import sys
from pathlib import Path

import numpy as np
from driver import driving, running
from report import compare, state

from robokin_ros.model.packages import bundled_robots

HERE = Path(__file__).parent
URDF = bundled_robots()["ur5e"]
OURS = Path(sys.executable).with_name("robokin_node"), "--ros-args", "-p", f"robot_file:={URDF}"
PEER = sys.executable, HERE / "pinocchio_node.py", URDF
ENOUGH = 0.999


def cost_at_1_khz():
    """The node at 1 kHz: medians of five turns of 5 s each"""
    figures, twists = {OURS: [], PEER: []}, {}
    for command in [OURS, PEER] * 5:
        with driving(*command) as driver:
            twists[command], run = driver.twists(), driver.run(1000, 5)
        figures[command].append([run.cpu, *np.nanpercentile(run.latencies, [50, 99])])
    np.testing.assert_allclose(twists[OURS], twists[PEER], rtol=0, atol=1e-9)
    ours, peer = (np.median(figures[command], axis=0) * 1e6 for command in (OURS, PEER))
    compare("CPU per message", "us", ours[0], peer[0], "target: at most 0.5")
    compare("median round trip", "us", ours[1], peer[1], "target: at most 0.8")
    compare("p99 round trip", "us", ours[2], peer[2])


def soak():
    """The node at 1 kHz for 60 s, with service calls and markers going"""
    with driving(*OURS) as driver, running(sys.executable, HERE / "bystander.py") as bystander:
        driver.run(1000, 3)
        run = driver.run(1000, 60)
        bystander.send_signal(signal.SIGINT)
        state("meanwhile", bystander.communicate(timeout=10)[0].strip())
    first, last = (
        np.nanmedian(part) * 1e6 for part in (run.latencies[:5000], run.latencies[-5000:])
    )
    state("answered", f"{run.answered:.3%}  target: at least 99.9%")
    state("median round trip, first and last 5 s", f"{first:.0f} us, {last:.0f} us")
    state("p99 round trip", f"{np.nanpercentile(run.latencies, 99) * 1e6:.0f} us")


def highest_rate():
    """The highest rate with 99.9% answered for 3 s, in steps of 10%: medians of three turns"""
    ours, peer = np.median([[_highest_rate(OURS), _highest_rate(PEER)] for _ in range(3)], axis=0)
    compare("rate", "Hz", ours, peer, "target: at least 2")


def _highest_rate(command):
    def holds(rate):
        run = driver.run(rate, 3)
        return run.answered >= ENOUGH and run.rate > 0.98 * rate

    with driving(*command) as driver:
        best, rate = 0.0, 1500.0
        while rate < 100_000 and (holds(rate) or holds(rate)):  # one stall is not the limit
            best, rate = rate, rate * 1.1
    return best


def memory():
    """The node's resident memory over a million messages, at 4 kHz"""
    with driving(*OURS) as driver:
        turns = [(driver.run(4000, 25).answered, driver.resident_megabytes()) for _ in range(10)]
    answered, sizes = np.transpose(turns)
    state("answered", f"{answered.mean():.3%}")
    state(
        "after 100,000 and after 1,000,000",
        f"{sizes[0]:.1f} MB, {sizes[-1]:.1f} MB  target: under 120",
    )
