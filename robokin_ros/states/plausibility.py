"""Plausibility checks on joint states that are complete and fresh, but may still be wrong.

The nodes and `robokin analyze` both report these findings. The advice here is for a node.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from math import remainder, tau

from robokin_ros.errors import RobokinError, listed
from robokin_ros.findings import Finding, Kind, Level
from robokin_ros.states.joint_history import JointHistory
from robokin_ros.states.tracker import RECENT, JointTracker

_LIMIT_TOLERANCE = 0.5  # rad or m past a limit; more than a calibration error, unlike a wrong unit

# How far a mimic joint may be reported from where its rule puts it. A gripper's linkage has play,
# and its joints may come in separate messages.
_MIMIC_ANGLE_TOLERANCE = 0.2  # rad
_MIMIC_LENGTH_TOLERANCE = 0.05  # m


def position_findings(tracker: JointTracker, now: float) -> list[Finding]:
    """Warnings about positions that are far out of range, that jump, or that break a mimic rule."""

    def is_far_outside(joint: JointHistory) -> bool:
        lower = joint.limits.lower - _LIMIT_TOLERANCE
        upper = joint.limits.upper + _LIMIT_TOLERANCE
        return joint.position < lower or joint.position > upper

    misplaced = list(_misplaced_mimic_joints(tracker, now))
    return [
        *_warn_of_joints(
            tracker,
            is_far_outside,
            Kind.OUTSIDE_LIMITS,
            "positions far outside their limits",
            "check that the driver sends radians and metres, and that the description is of "
            "this robot",
        ),
        *_warn_of_joints(
            tracker,
            lambda joint: joint.has_jumped(now - RECENT, now),
            Kind.JUMPED,
            "positions jumped",
            "this is normal when a simulation is reset; otherwise check whether the driver's "
            "stamps are wrong, or whether two nodes publish these joints",
        ),
        *_warning(
            Kind.MIMIC_BROKEN,
            "mimicking joints are reported elsewhere",
            listed(misplaced) if misplaced else "",
            "TF shows the reported positions, but the results follow the description's <mimic> "
            "rule; check the rule's multiplier and offset",
        ),
    ]


def velocity_findings(tracker: JointTracker, now: float) -> list[Finding]:
    """Warnings about missing or implausible velocities, and notes on where velocities come from."""
    if tracker.settings.velocity_source == "message":
        missing_advice = "the messages have none; set velocity_source: auto to estimate it"
        zeros_advice = "the twists are wrong; set velocity_source: difference, or auto"
    else:
        missing_advice = (
            "an estimate needs two positions with rising stamps at most state_timeout apart; "
            "check the driver's stamps, or raise state_timeout"
        )
        zeros_advice = (
            "differences of positions are used instead; to use them from the start, "
            "set velocity_source: difference"
        )
    too_fast_advice = (
        "check the driver's units and the description's speed limits, and whether two nodes "
        "publish these joints"
    )
    if any(joint.is_too_fast and joint.is_estimated for joint in tracker.joints):
        too_fast_advice = (
            "they are estimated from the positions and the stamps, so bad stamps are a likely "
            f"cause; if header.stamp advances as real time does, {too_fast_advice}"
        )
    frozen = tracker.frozen_joints(now)
    findings = [
        *_warn_of_joints(
            tracker,
            lambda joint: joint.velocity is None,
            Kind.NO_VELOCITY,
            "no velocity",
            missing_advice,
        ),
        *_warn_of_joints(
            tracker,
            lambda joint: now - joint.moved_at_zero_velocity < RECENT,
            Kind.FALSE_ZEROS,
            "velocities are zero while positions move",
            zeros_advice,
        ),
        *_warning(
            Kind.CONTRADICTION,
            "velocities contradict positions",
            ", ".join(_contradictions(tracker, now)),
            "the twists use the velocities; if the positions are right, "
            "set velocity_source: difference",
        ),
        *_warn_of_joints(
            tracker,
            lambda joint: bool(joint.velocity) and joint.name in frozen,
            Kind.FROZEN,
            "joint states frozen",
            "the stamp and the position repeat, but the velocity is not zero; check whether the "
            "driver hangs or the simulation is paused",
        ),
        *_warn_of_joints(
            tracker,
            lambda joint: joint.is_too_fast,
            Kind.TOO_FAST,
            "velocities far above their limits",
            too_fast_advice,
        ),
    ]
    layouts = tracker.layouts(now)
    if tracker.settings.velocity_source != "difference":
        cause = next((layout.velocity_fault for layout in layouts if layout.velocity_fault), "")
        advice = "have the driver send one velocity for each name, with NaN for an unknown one"
        findings += _warning(Kind.VELOCITIES_UNUSED, "velocities not used", cause, advice)
    if estimated := [joint.name for joint in tracker.joints if joint.is_estimated]:
        findings.append(Finding(Level.OK, "velocity estimated from positions", listed(estimated)))
        if not tracker.is_stamped:
            findings += _warning(
                Kind.NO_STAMPS,
                "joint states have no stamps",
                "velocities are estimated from arrival times, whose jitter makes them noisy",
                "have the driver set header.stamp",
            )
    if unreported := [name for x in layouts for _, name in x.own if name in x.stand_ins]:
        headline = "taken from joints that mimic them"
        findings.append(Finding(Level.OK, headline, listed(dict.fromkeys(unreported))))
    return findings


def _contradictions(tracker: JointTracker, now: float) -> Iterator[str]:
    """A sentence for each joint whose reported velocities contradict its positions."""
    without_own_finding = [
        joint
        for joint in tracker.joints
        if not joint.is_estimated and now - joint.moved_at_zero_velocity >= RECENT
    ]
    for name, how in tracker.contradictions.check(without_own_finding, now).items():
        yield f"{listed([name])} {how}"


def _misplaced_mimic_joints(tracker: JointTracker, now: float) -> Iterator[str]:
    """The mimic joints that are reported far from where their rule puts them."""
    for step in tracker.path.steps:
        joint = step.joint
        leader, multiplier, offset = step.drive
        if leader and leader != joint.name:
            with suppress(RobokinError):  # a driver need not report a mimic joint
                expected = multiplier * tracker.position_of(leader, now) + offset
                error = tracker.position_of(joint.name, now) - expected
                if joint.type == "prismatic":
                    is_misplaced = abs(error) > _MIMIC_LENGTH_TOLERANCE
                else:
                    is_misplaced = abs(remainder(error, tau)) > _MIMIC_ANGLE_TOLERANCE
                if is_misplaced:
                    yield joint.name


def _warn_of_joints(
    tracker: JointTracker,
    applies: Callable[[JointHistory], bool],
    kind: Kind,
    headline: str,
    advice: str,
) -> list[Finding]:
    """One warning that names the joints for which `applies` is true, if there are any."""
    names = [joint.name for joint in tracker.joints if applies(joint)]
    return _warning(kind, headline, listed(names) if names else "", advice)


def _warning(kind: Kind, headline: str, observation: str, advice: str) -> list[Finding]:
    """One warning, or none if `observation` is empty."""
    return [Finding(Level.WARN, headline, observation, advice, kind)] if observation else []
