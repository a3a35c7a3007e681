import pytest

from robokin_ros import RobokinError
from robokin_ros.states.plausibility import position_findings, velocity_findings
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

from support import drivers
from support.drivers import DROPPED, NOTHING, POSE, ramp, state
from support.references import assert_close
from support.robots import GANTRY, chain_of, joint, urdf

EPOCH = 1_800_000_000 * 10**9  # as a float of seconds, such a stamp has lost its nanoseconds


def tracker_of(**settings):
    return JointTracker(chain_of(GANTRY), TrackerSettings(**settings))


def feed(tracker, time, sample, **options):
    return tracker.update(sample, EPOCH + round(time * 1e9), time, **options)


def velocity_report(tracker, now):
    return " ".join(map(str, velocity_findings(tracker, now)))


@pytest.mark.parametrize(("settings", "steps"), drivers.CASES.values(), ids=drivers.CASES)
def test_what_drivers_send(settings, steps):
    tracker = tracker_of(state_timeout=drivers.TIMEOUT, **settings)
    for stamp, sample, outcome in steps:
        dropped = tracker.dropped
        is_whole = tracker.update(sample, EPOCH + round(stamp * 1e9), now=0.0)
        assert is_whole == (outcome not in (NOTHING, DROPPED))
        assert tracker.dropped - dropped == (outcome == DROPPED)
        if outcome == POSE:
            assert tracker.velocities() is None
        elif is_whole:
            assert_close(tracker.velocities(), outcome)


def test_other_joints_do_not_keep_stale_ones_fresh():
    tracker = tracker_of()
    assert feed(tracker, 0.0, ramp(0))
    assert not feed(tracker, 0.6, state([0.02], names=("grip",)))
    assert not feed(tracker, 0.7, state([0], names=("x",)))
    assert str(tracker.why_unusable(0.7)).startswith("joint states stale: y, spin;")
    assert tracker.position_of("grip", 0.7) == 0.02
    with pytest.raises(RobokinError, match="'y' is stale"):
        tracker.position_of("y", 0.7)


def test_a_prefix_mismatch_is_plain():
    tracker = tracker_of()
    assert str(tracker.why_unusable(0)) == "no joint states yet"
    feed(tracker, 0.0, state([0, 0], names=("ur_x", "ur_y")))
    assert str(tracker.why_unusable(0)) == "joints missing: x, y, spin; heard lately: ur_x, ur_y"


def test_implausible_states_are_warned_of():
    tracker = tracker_of()
    feed(tracker, 0.0, state([3.1, 0, 500], [2.5, 0, 0]))
    assert not position_findings(tracker, 0.0) + velocity_findings(tracker, 0.0)
    for now in (0.1, 0.7):
        tracker.update(state([0, 80, 0], [50, 0, 0]), EPOCH + 1, now)
    assert "far outside their limits: y;" in str(position_findings(tracker, 0.7)[0])
    assert "far above their limits: x;" in velocity_report(tracker, 0.7)
    assert "joint states frozen: x;" in velocity_report(tracker, 0.7)


def test_estimates_are_reported():
    tracker = tracker_of()
    for time in (0.0, 0.01):
        feed(tracker, time, ramp(time, [drivers.NAN, 1, 1]))
    assert velocity_report(tracker, 0.01) == "velocity estimated from positions: x"
    assert tracker.velocity_source() == "mixed"


def test_a_frozen_stamp_does_not_hold_an_estimate_for_ever():
    tracker = tracker_of()
    feed(tracker, 0.0, ramp(0))
    for now in (0.01, 0.3, 0.6):
        tracker.update(ramp(now), EPOCH + 10**7, now)
    assert tracker.velocities() is None


def test_a_burst_of_unstamped_messages_makes_no_spike():
    tracker = tracker_of()
    for sent, arrived in ((0.0, 0.0), (0.01, 0.01), (0.02, 0.01002)):
        feed(tracker, arrived, ramp(sent), is_stamped=False)
    assert_close(tracker.velocities(), drivers.RAMP)
    assert "no stamps" in velocity_report(tracker, 0.02)


def follower_tracker():
    rule = '<mimic joint="lead" multiplier="-2" offset="0.1"/>'
    text = urdf("a b c", joint("lead", "a", "b"), joint("follow", "b", "c", extra=rule))
    return JointTracker(chain_of(text), TrackerSettings())


def test_a_mimicking_joint_stands_in_only_for_one_that_is_never_reported():
    tracker = follower_tracker()
    assert feed(tracker, 0.0, state([0.5], [1.0], ("follow",)))
    assert_close([tracker.positions(), tracker.velocities()], [[-0.2], [-0.5]])
    assert velocity_report(tracker, 0.0) == "taken from joints that mimic them: lead"
    assert feed(tracker, 0.1, state([-0.21], [3.0], ("lead",)))
    assert not feed(tracker, 0.2, state([0.5], [1.0], ("follow",)))
    assert (tracker.positions(), tracker.velocities()) == ([-0.21], [3.0])
    assert not position_findings(tracker, 0.2)


def test_a_mimicking_joint_that_is_elsewhere_is_warned_of():
    tracker = follower_tracker()
    feed(tracker, 0.0, state([0.5, 1.1], names=("lead", "follow")))
    assert "reported elsewhere: follow;" in str(position_findings(tracker, 0.0)[0])


def test_what_cannot_be_used_of_a_message_is_named():
    tracker = tracker_of()
    feed(tracker, 0.0, state([], [1, 1, 1]))
    assert str(tracker.why_unusable(0.0)).endswith("their messages have no usable positions")
    feed(tracker, 3.0, ramp(0, [1, 1]))
    assert "velocities not used: 2 velocities for 3 names" in velocity_report(tracker, 3.0)


def test_velocities_that_came_apart_go_stale():
    tracker = tracker_of()
    feed(tracker, 0.0, state([], [7, 8, 9]))
    for step in range(60):
        feed(tracker, step / 100, ramp(step / 100))
    assert_close(tracker.velocities(), drivers.RAMP)


def test_ever_new_names_do_not_grow_it():
    tracker = tracker_of()
    for number in range(1000):
        assert feed(tracker, 0.0, state([0] * 4, names=(*drivers.ARM, f"extra{number}")))
    assert len(tracker._layouts) <= 64
