"""Joint states that are whole and fresh, yet give no twist or probably a wrong one."""

from collections.abc import Callable

from robokin_ros.errors import listed
from robokin_ros.findings import Finding, Level
from robokin_ros.states.joint_history import JointHistory
from robokin_ros.states.tracker import JointTracker

_FAR_OUTSIDE = 0.5  # rad or m beyond a position limit
_FAR_TOO_FAST = 3.0  # times a speed limit


def position_doubts(tracker: JointTracker) -> list[Finding]:
    def is_far_outside(joint: JointHistory) -> bool:
        lower, upper = joint.limits.lower - _FAR_OUTSIDE, joint.limits.upper + _FAR_OUTSIDE
        return joint.position < lower or joint.position > upper

    advice = "are they in radians and metres, and is this the right robot?"
    return _about(tracker, is_far_outside, "positions far outside their limits", advice)


def velocity_doubts(tracker: JointTracker, now: float) -> list[Finding]:
    if tracker.settings.velocity_source == "message":
        no_velocity = "the messages have none; set velocity_source: auto to estimate it"
    else:
        no_velocity = "an estimate needs two rising stamps at most state_timeout apart"
    frozen = tracker.frozen_joints(now)
    findings = [
        *_about(tracker, lambda joint: joint.velocity is None, "no velocity", no_velocity),
        *_about(
            tracker,
            lambda joint: joint.moves_at_zero_velocity(now),
            "velocities are zero while positions move",
            "the twists are wrong; set velocity_source: difference",
        ),
        *_about(
            tracker,
            lambda joint: bool(joint.velocity) and joint.name in frozen,
            "joint states frozen",
            "stamp and position stand still, but the velocity is not zero",
        ),
        *_about(
            tracker,
            lambda joint: abs(joint.velocity or 0.0) > _FAR_TOO_FAST * joint.limits.velocity > 0,
            "velocities far above their limits",
            "do two nodes publish these joints, or are the units wrong?",
        ),
    ]
    if estimated := [joint.name for joint in tracker.joints if joint.is_estimated]:
        findings.append(Finding(Level.OK, "velocity estimated from positions", listed(estimated)))
        if not tracker.is_stamped:
            detail = "estimates rest on times of arrival, which jitter"
            findings.append(Finding(Level.WARN, "joint states have no stamps", detail))
    return findings


def _about(
    tracker: JointTracker, applies: Callable[[JointHistory], bool], headline: str, advice: str
) -> list[Finding]:
    names = [joint.name for joint in tracker.joints if applies(joint)]
    return [Finding(Level.WARN, headline, f"{listed(names)}; {advice}")] if names else []
