"""The running node against the Pinocchio node, on a UR5e."""

import json
import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from select import select

import numpy as np
from driver import driving, in_namespace, running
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
STARTS, TURNS = 3, 4
ENOUGH = 0.999


def cost_at_1_khz():
    """The node at 1 kHz, with both twists subscribed"""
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


def _in_turns(peer, prepare):
    """Medians of our figures and the peer's. `prepare` gives a driver's function for one turn.

    The turns are short and alternate, since a shared machine's speed changes within seconds.
    """
    figures = []
    for _ in range(STARTS):
        with ExitStack() as stack:
            turns = [prepare(stack.enter_context(driving(*c)), stack) for c in (OURS, peer)]
            figures += [[turn() for turn in turns] for _ in range(TURNS)]
    return np.median(figures, axis=0) * 1e6


def _costs(peer, rate=1000, **topics):
    """For us and for the peer, in microseconds: CPU, and the round trip's median and p99."""
    results, heard = [], set()

    def prepare(driver, _):
        newest = driver.listen_to(**topics)
        driver.run(rate, 1)
        results.append(list(driver.twists().flat))
        heard.update(newest)
        for topic, kind in topics.items():
            if kind is not MarkerArray:
                results[-1].extend(_numbers(deserialize_message(newest[topic], kind)))

        def turn():
            run = driver.run(rate, 1)
            return [run.cpu, *np.nanpercentile(run.latencies, [50, 99])]

        return turn

    figures = _in_turns(peer, prepare)
    np.testing.assert_equal(heard, set(topics))
    np.testing.assert_allclose(results[0::2], results[1::2], rtol=0, atol=1e-9)
    return figures


def _numbers(message):
    if isinstance(message, Jacobian):
        return [*message.data, *message.singular_values, message.manipulability]
    if isinstance(message, LinkTwists):
        return np.ravel([twist_values(x) for x in (*message.in_link_frame, *message.in_base_frame)])
    p, r = message.pose.position, message.pose.orientation
    return [p.x, p.y, p.z, *np.sign(r.w) * np.array([r.x, r.y, r.z, r.w])]


def service():
    """get_jacobian while states stream at 500 Hz"""

    def prepare(driver, stack):
        command = sys.executable, HERE / "caller.py", *in_namespace(driver.node)
        caller = stack.enter_context(running(*command))
        caller.stdout.readline()
        return lambda: [_round_trip(driver, caller, kind) for kind in ("plain", "offsets")]

    ours, peer = _in_turns((*PEER, "service"), prepare)
    compare("median round trip", "us", ours[0], peer[0], "target: at most 0.8")
    compare("with a new offset each time", "us", ours[1], peer[1], "target: at most 0.8")


def _round_trip(driver, caller, kind):
    print(kind, file=caller.stdin, flush=True)
    for _ in range(100):
        driver.run(500, 0.1)
        if select([caller.stdout], [], [], 0)[0]:
            times, stamp, offset, data = json.loads(caller.stdout.readline())
            expected = (
                Robot.from_file(URDF).chain(offset=offset).jacobian(driver.positions_at(stamp))
            )
            np.testing.assert_allclose(data, expected.ravel(), rtol=0, atol=1e-9)
            return np.median(times)
    raise RuntimeError("the service does not answer")


def soak():
    """The node at 1 kHz for 60 s, with service calls and markers going"""
    with (
        driving(*OURS) as driver,
        running(sys.executable, HERE / "bystander.py", *in_namespace(driver.node)) as bystander,
    ):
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
        best, rate = 0.0, 1000.0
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
