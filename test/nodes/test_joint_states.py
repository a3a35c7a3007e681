"""What real drivers send, through the running node."""

import itertools

import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.serialization import serialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from support import drivers
from support.drivers import ARM, DROPPED, NOTHING, POSE
from support.references import assert_close
from support.robots import GANTRY
from support.ros import joint_state, six, stamp_of, values_of

RELIABLE = {"qos_overrides./joint_states.subscription.reliability": "reliable"}


@pytest.fixture
def twists(ros):
    return ros.listen("robokin/twist_base", TwistStamped)


@pytest.fixture
def states(ros):
    return ros.publisher("joint_states", JointState)


@pytest.mark.parametrize(("settings", "steps"), drivers.CASES.values(), ids=drivers.CASES)
def test_what_drivers_send(ros, twists, states, settings, steps):
    poses = ros.listen("robokin/pose", PoseStamped)
    ros.start(robot_description=GANTRY, state_timeout=drivers.TIMEOUT, **RELIABLE, **settings)
    ros.connect(states)
    for stamp, sample, _ in steps:
        states.publish(joint_state(stamp, *sample))
    # Messages keep their order, so once these are answered, all before them have been.
    for stamp in (900, 901):
        states.publish(joint_state(stamp, ARM, [0, 0, 0], [0, 0, 0]))
    ros.wait(lambda: all(box and box[-1].header.stamp.sec == 901 for box in (twists, poses)))

    answered = [
        (stamp, outcome) for stamp, _, outcome in steps if outcome not in (NOTHING, DROPPED)
    ]
    assert [pose.header.stamp for pose in poses[:-2]] == [stamp_of(stamp) for stamp, _ in answered]
    moving = [(stamp, outcome) for stamp, outcome in answered if outcome != POSE]
    earlier = [twist for twist in twists if twist.header.stamp.sec < 900]
    for twist, (stamp, (x, y, spin)) in zip(earlier, moving, strict=True):
        assert twist.header.stamp == stamp_of(stamp)
        assert_close(six(twist.twist), [x, y, 0, 0, 0, spin])


def test_drops_are_counted_and_warned_of_once_and_kill_nothing(ros, twists, states):
    node = ros.start(robot_description=GANTRY, state_timeout=600, **RELIABLE)
    ros.connect(states)
    good = joint_state(1, ARM, [0, 0, 0], [1, 2, 3])
    data = serialize_message(good)
    bad = itertools.cycle([joint_state(2, ARM, [drivers.NAN, 0, 0]), data[:40]])
    status = ros.status("joint states dropped", meanwhile=lambda: states.publish(next(bad)))
    assert int(values_of(status)["dropped"]) > 0
    ros.wait(lambda: "joint states dropped" in node.output, lambda: states.publish(next(bad)))
    for _ in range(40):
        states.publish(next(bad))
    states.publish(data.replace(b"spin", b"sp\xffn"))
    good.header.stamp = Time(sec=2**31 - 1, nanosec=2**32 - 1)
    assert six(ros.answers(states, good, twists)[0].twist) == [1, 2, 0, 0, 0, 3]
    assert node.output.count("joint states dropped") < 10


def test_a_gripper_does_not_keep_the_arm_fresh(ros, twists, states):
    ros.start(robot_description=GANTRY, state_timeout=0.2)
    ros.answers(states, joint_state(1, ARM, [0, 0, 0], [0, 0, 0]), twists)
    grip = joint_state(1.1, ["grip"], [0], [0])
    status = ros.status(
        "stale: x, y, spin; heard lately: grip", meanwhile=lambda: states.publish(grip)
    )
    assert status.level == status.ERROR
    assert {twist.header.stamp.nanosec for twist in twists} == {0}
    assert "'x' is stale" in ros.jacobian().message


@pytest.mark.parametrize(
    ("velocities", "report", "source"),
    [
        ([0, 0, 0], "differences of positions are used instead", "mixed"),
        ([], "estimated from positions", "difference"),
    ],
)
def test_diagnostics_tell_of_the_velocities(ros, states, velocities, report, source):
    ros.start(robot_description=GANTRY, state_timeout=600)
    times = itertools.count(1, 0.02)

    def drive():
        time = next(times)
        states.publish(joint_state(time, *drivers.ramp(time, velocities)))

    assert values_of(ros.status(report, meanwhile=drive))["velocity_source"] == source
    ros.wait(lambda: 0 < float(values_of(ros.status(report, meanwhile=drive))["input_rate"]) < 200)


def test_a_wrong_sign_is_named_and_the_twists_go_on(ros, twists, states):
    ros.start(robot_description=GANTRY, state_timeout=600)
    times = itertools.count(1, 0.02)

    def drive():
        time = next(times)
        states.publish(joint_state(time, *drivers.ramp(time, [0.5, 0.25, 0])))

    status = ros.status("contradict positions: y reports the opposite sign;", meanwhile=drive)
    assert status.level == status.WARN
    assert six(twists[-1].twist) == [0.5, 0.25, 0, 0, 0, 0]


def test_a_zero_stamp_takes_the_nodes_clock_which_may_be_simulated(ros, twists, states):
    clock = ros.publisher("/clock", Clock)
    ros.start(robot_description=GANTRY, use_sim_time=True)
    ros.status("no joint states")  # diagnostics come although the clock stands still

    def simulate():
        clock.publish(Clock(clock=stamp_of(42.5)))
        states.publish(joint_state(0, ARM, [0, 0, 0], [1, 0, 0]))

    ros.wait(lambda: twists and twists[-1].header.stamp == stamp_of(42.5), simulate)
    assert six(twists[-1].twist) == [1, 0, 0, 0, 0, 0]
