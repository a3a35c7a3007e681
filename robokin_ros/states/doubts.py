"""Joint states that are whole and fresh, yet give no twist or probably a wrong one."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from math import remainder, tau

from robokin_ros.errors import RobokinError, listed
from robokin_ros.findings import Finding, Level
from robokin_ros.states.contradiction import contradiction
from robokin_ros.states.joint_history import FAR_TOO_FAST, JointHistory
from robokin_ros.states.tracker import RECENT, JointTracker

_FAR_OUTSIDE = 0.5  # rad or m beyond a position limit
_MIMIC_ANGLE, _MIMIC_LENGTH = 0.2, 0.05  # by which a joint may differ from its mimic rule


def position_doubts(tracker: JointTracker, now: float) -> list[Finding]:
    def is_far_outside(joint: JointHistory) -> bool:
        lower, upper = joint.limits.lower - _FAR_OUTSIDE, joint.limits.upper + _FAR_OUTSIDE
        return joint.position < lower or joint.position > upper

    return [
        *_about(
            tracker,
            is_far_outside,
            "positions far outside their limits",
            "are they in radians and metres, and is this the right robot?",
        ),
        *_about(
            tracker,
            lambda joint: joint.has_leapt(now - RECENT, now),
            "positions jumped",
            "was a simulation reset, or do two nodes publish these joints?",
        ),
        *_warning(
            "mimicking joints are reported elsewhere",
            listed(strays) if (strays := list(_stray_followers(tracker, now))) else "",
            "TF shows them as reported, but the results follow the description's mimic rule",
        ),
    ]


def velocity_doubts(tracker: JointTracker, now: float) -> list[Finding]:
    if tracker.settings.velocity_source == "message":
        no_velocity = "the messages have none; set velocity_source: auto to estimate it"
        instead = "the twists are wrong; set velocity_source: difference, or auto"
    else:
        no_velocity = "an estimate needs two rising stamps at most state_timeout apart"
        instead = "differences of positions are used instead, as by velocity_source: difference"
    frozen = tracker.frozen_joints(now)
    findings = [
        *_about(tracker, lambda joint: joint.velocity is None, "no velocity", no_velocity),
        *_about(
            tracker,
            lambda joint: now - joint.moved_at_zero_velocity < RECENT,
            "velocities are zero while positions move",
            instead,
        ),
        *_warning(
            "velocities contradict positions",
            ", ".join(_contradictions(tracker, now)),
            "the twists use the velocities; if the positions are right, set velocity_source: "
            "difference",
        ),
        *_about(
            tracker,
            lambda joint: bool(joint.velocity) and joint.name in frozen,
            "joint states frozen",
            "stamp and position stand still, but the velocity is not zero",
        ),
        *_about(
            tracker,
            lambda joint: abs(joint.velocity or 0.0) > FAR_TOO_FAST * joint.limits.velocity > 0,
            "velocities far above their limits",
            "do two nodes publish these joints, or are the units wrong?",
        ),
    ]
    layouts = tracker.layouts(now)
    if tracker.settings.velocity_source != "difference":
        doubt = next((layout.doubt for layout in layouts if layout.doubt), "")
        findings += _warning("velocities not used", doubt, "send one for each name, NaN if unknown")
    if estimated := [joint.name for joint in tracker.joints if joint.is_estimated]:
        findings.append(Finding(Level.OK, "velocity estimated from positions", listed(estimated)))
        if not tracker.is_stamped:
            detail = "estimates rest on times of arrival, which jitter"
            findings.append(Finding(Level.WARN, "joint states have no stamps", detail))
    if unreported := [name for x in layouts for _, name in x.own if name in x.stand_ins]:
        headline = "taken from joints that mimic them"
        findings.append(Finding(Level.OK, headline, listed(dict.fromkeys(unreported))))
    return findings


def _contradictions(tracker: JointTracker, now: float) -> Iterator[str]:
    for joint in tracker.joints:
        is_told = joint.is_estimated or now - joint.moved_at_zero_velocity < RECENT
        if not is_told and (seen := contradiction(joint.marks, joint.slides)):
            yield f"{listed([joint.name])} {seen}"


def _stray_followers(tracker: JointTracker, now: float) -> Iterator[str]:
    for step in tracker.path.steps:
        joint, (driver, multiplier, offset) = step.joint, step.drive
        if driver and driver != joint.name:
            with suppress(RobokinError):  # it need not be reported
                due = multiplier * tracker.position_of(driver, now) + offset
                gap = tracker.position_of(joint.name, now) - due
                slides = joint.type == "prismatic"
                if abs(gap) > _MIMIC_LENGTH if slides else abs(remainder(gap, tau)) > _MIMIC_ANGLE:
                    yield joint.name


def _about(
    tracker: JointTracker, applies: Callable[[JointHistory], bool], headline: str, advice: str
) -> list[Finding]:
    names = [joint.name for joint in tracker.joints if applies(joint)]
    return _warning(headline, listed(names) if names else "", advice)


def _warning(headline: str, seen: str, advice: str) -> list[Finding]:
    return [Finding(Level.WARN, headline, f"{seen}; {advice}")] if seen else []
