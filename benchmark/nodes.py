"""The running node against the Pinocchio node, on a UR5e."""

import json
import signal
import sys
from pathlib import Path

import numpy as np
from driver import driving, running
from geometry_msgs.msg import PoseStamped
from rclpy.serialization import deserialize_message
from report import compare, state
from robokin_ros.msg import Jacobian, LinkTwists
from visualization_msgs.msg import MarkerArray

from robokin_ros import Robot
from robokin_ros.model.packages import bundled_robots
from robokin_ros.nodes.messages import twist_values

HERE = Path(__file__).parent
URDF = bundled_robots()["ur5e"]
OURS = Path(sys.executable).with_name("robokin_node"), "--ros-args", "-p", f"robot_file:={URDF}"
PEER = sys.executable, HERE / "pinocchio_node.py", URDF
ENOUGH = 0.999


def cost_at_1_khz():
    """The node at 1 kHz, with both twists subscribed: medians of five turns of 5 s each"""
    ours, peer = _costs(PEER)
    compare("CPU per message", "us", ours[0], peer[0], "target: at most 0.4")
    compare("median round trip", "us", ours[1], peer[1], "target: at most 0.8")
    compare("p99 round trip", "us", ours[2], peer[2])


def cost_with_markers():
    """The same with markers subscribed, against a peer that draws none"""
    ours, peer = _costs(PEER, markers=MarkerArray)
    compare("CPU per message", "us", ours[0], peer[0], "target: at most 0.5")
    compare("p99 round trip", "us", ours[2], peer[2], "target: at most 1.0")


def cost_of_everything():
    """The same at 500 Hz with every topic subscribed, against a peer that has all but markers"""
    topics = {"pose": PoseStamped, "jacobian": Jacobian, "link_twists": LinkTwists}
    ours, peer = _costs((*PEER, "everything"), 500, markers=MarkerArray, **topics)
    compare("CPU per message", "us", ours[0], peer[0], "target: at most 0.5")


def _costs(peer, rate=1000, **topics):
    """For us and for the peer, in microseconds: CPU, and the round trip's median and p99."""
    figures, results = {OURS: [], peer: []}, {}
    for command in [OURS, peer] * 5:
        with driving(*command) as driver:
            newest = driver.listen_to(**topics)
            driver.run(rate, 1)
            results[command] = [driver.twists().ravel()]
            for topic, kind in topics.items():
                if kind is not MarkerArray:
                    results[command].append(_numbers(deserialize_message(newest[topic], kind)))
            run = driver.run(rate, 5)
        if command is OURS and newest.keys() != topics.keys():
            raise RuntimeError(f"only {list(newest)} were published")
        figures[command].append([run.cpu, *np.nanpercentile(run.latencies, [50, 99])])
    np.testing.assert_allclose(*map(np.concatenate, results.values()), rtol=0, atol=1e-9)
    return [np.median(turns, axis=0) * 1e6 for turns in figures.values()]


def _numbers(message):
    if isinstance(message, Jacobian):
        return [*message.data, *message.singular_values, message.manipulability]
    if isinstance(message, LinkTwists):
        return np.ravel([twist_values(x) for x in (*message.in_link_frame, *message.in_base_frame)])
    p, r = message.pose.position, message.pose.orientation
    return [p.x, p.y, p.z, *np.sign(r.w) * np.array([r.x, r.y, r.z, r.w])]


def service():
    """get_jacobian while states stream at 500 Hz: medians of five turns of 600 calls each"""
    for work, arguments in (("round trip", ()), ("with a new offset each time", ("offsets",))):
        turns = [[_calls(c, arguments) for c in (OURS, (*PEER, "service"))] for _ in range(5)]
        compare(work, "us", *np.median(turns, axis=0) * 1e6, "target: at most 0.8")


def _calls(command, arguments):
    caller = sys.executable, HERE / "caller.py", *arguments
    with driving(*command) as driver, running(*caller) as process:
        for _ in range(60):
            if process.poll() is None:
                driver.run(500, 1)
        seconds, stamp, offset, data = json.loads(process.communicate(timeout=1)[0])
    chain = Robot.from_file(URDF).chain(offset=offset)
    expected = chain.jacobian(driver.positions_at(stamp))
    np.testing.assert_allclose(data, expected.ravel(), rtol=0, atol=1e-9)
    return seconds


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
