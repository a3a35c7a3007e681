"""Brake for obstacles, with the rule that also brakes for the joints' position limits.

Only a gap that the motion closes slows the arm, and one factor slows all joints. So the tool keeps
its line, and a motion that leads away is never slowed. Lengths are in metres, and times in seconds.
"""

import math
from collections.abc import Sequence
from operator import add, mul
from typing import NamedTuple

from robokin_ros.collision.gaps import NearGap
from robokin_ros.collision.model import CollisionModel
from robokin_ros.collision.solids import walls_of
from robokin_ros.errors import RobokinError, listed, quoted, within
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Core
from robokin_ros.model.files import path_of
from robokin_ros.model.shapes import read_srdf_pairs
from robokin_ros.model.tree import Tree
from robokin_ros.servo.limits import braking_scale
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.states.tracker import JointTracker

# A tool that rests at the margin must still be able to slide along the obstacle, although no real
# motion is exactly parallel. So a motion that only grazes an obstacle may use up a part of the
# margin. The speeds at which a gap closes are given as shares of the arm's speed.
_GRAZING_MARGIN = 0.5  # of the margin, at which a motion that is all but parallel comes to rest
_GRAZING = 0.05  # a motion that closes faster than this keeps the whole margin
_PARALLEL = 1e-4  # a motion that closes slower than this does so only by rounding

# Where a flat face rocks on an obstacle, its nearest corner changes, and the gradient at one pose
# knows only one corner. So deep inside the margin, the gaps are also measured a little further on.
_PROBE = 0.01  # rad or m of all joints together; it tilts a face of 10 cm by 1 mm

# Where two meshes touch already, their other parts may come nearer, but must make no new contact.
_LEAST_MARGIN = 0.1  # of the margin

_OLD_POSITION = 2.0  # s; grippers report slowly, but seldom more slowly than this


class Braking(NamedTuple):
    """What the obstacles allow of a motion."""

    scale: float = 1.0
    """The factor on the joint rates."""
    cause: NearGap | None = None

    def findings(self) -> list[Finding]:
        if not self.cause:
            return []
        length = self.cause.length
        state = f"are {1000 * length:.0f} mm apart" if length > 0 else "touch"
        detail = f"{self.cause.pair.label} {state}"
        return [Finding(Level.WARN, "braking for an obstacle", detail, "command another way")]


class Obstacles:
    """The shapes and walls that the settings ask the servo to keep one chain from."""

    def __init__(self, core: Core, tracker: JointTracker, settings: ServoSettings) -> None:
        path = core.path
        self._tracker = tracker
        self._lever = core.conditioning.lever
        self.box = settings.workspace
        """The lowest and the highest corner of the workspace, infinite where it has no wall."""
        notes: list[str] = []
        allowed = _allowed_pairs(path.tree, settings, notes)
        self.model = CollisionModel(
            path,
            settings.avoid_collisions,
            walls_of(path.base, *self.box),
            allowed,
            settings.collision_margin,
        )
        self.notes = notes + self.model.notes
        others = self.model.joint_names[len(path.joint_names) :]
        limits = {name: path.tree.joints[name].limits for name in others}
        self._defaults = {name: min(max(0.0, x.lower), x.upper) for name, x in limits.items()}
        self._still = [0.0] * len(others)

    def positions(self, q: Sequence[float]) -> list[float]:
        """The chain's positions `q`, and then the latest ones of the model's other joints."""
        latest = ((self._tracker.latest(name)[0], x) for name, x in self._defaults.items())
        return [*q, *(default if math.isnan(x) else x for x, default in latest)]

    def findings(self, now: float) -> list[Finding]:
        """A warning for joints that move a shape, but whose positions are not being reported."""
        names = [name for name in self._defaults if name in self.model.shape_joints]
        if not (old := [x for x in names if now - self._tracker.latest(x)[1] > _OLD_POSITION]):
            return []
        detail = (
            f"there is no recent position of {listed(old)}, so the last one is assumed, or else 0"
        )
        advice = "add these joints to the joint states"
        return [Finding(Level.WARN, "some shapes may be misplaced", detail, advice)]

    def braking(
        self,
        q: Sequence[float],
        offset: Sequence[float],
        rates: Sequence[float],
        asked_rates: Sequence[float],
        stopping_time: float,
        delay: float,
    ) -> Braking:
        """How much to slow `rates`, so that the arm can stop before every margin.

        The arm is at `q`, or at `q` plus `offset`. It can brake from the full rates in
        `stopping_time`, after `delay`. `asked_rates` are the rates without the servo's corrections,
        which must not make a sliding motion count as one that heads for the obstacle.
        """
        if not (speed := self._lever * max(map(abs, rates))):
            return Braking()
        time_left = delay + stopping_time / 2
        travel = [shift + rate * time_left for shift, rate in zip(offset, rates)]
        if not (gaps := self._near_gaps(q, travel, rates)):
            return Braking()

        lengths = [gap.length + min(_change(gap, offset), 0.0) for gap in gaps]
        narrowest: dict[int, float] = {}
        for gap, length in zip(gaps, lengths):
            narrowest[id(gap.pair)] = min(length, narrowest.get(id(gap.pair), math.inf))
        cause = None
        for gap, length in zip(gaps, lengths):
            closing = -_change(gap, rates)
            if closing > _PARALLEL * speed:
                steepness = min(max(-_change(gap, asked_rates) / (_GRAZING * speed), 0.0), 1.0)
                rest = gap.pair.margin * (_GRAZING_MARGIN + (1 - _GRAZING_MARGIN) * steepness)
                # Inside the margin, only the pair's narrowest gap must not shrink.
                rest = min(rest, narrowest[id(gap.pair)])
                if length > 0:
                    rest = max(rest, _LEAST_MARGIN * gap.pair.margin)
                if length - rest < closing * time_left:
                    time_left, cause = (length - rest) / closing, gap
        return Braking(braking_scale(time_left, stopping_time, delay), cause)

    def _near_gaps(
        self, q: Sequence[float], travel: list[float], rates: Sequence[float]
    ) -> list[NearGap]:
        """The gaps at `q` that `travel` may bring within their margins."""
        gaps = self.model.near(self.positions(q), travel + self._still)
        if any(gap.length < _GRAZING_MARGIN * gap.pair.margin for gap in gaps):
            duration = _PROBE / sum(map(abs, rates))
            probe = [duration * rate for rate in rates]
            positions = self.positions(list(map(add, q, probe)))
            further_on = self.model.near(positions, [0.0] * len(positions))
            gaps += [x._replace(length=x.length - _change(x, probe)) for x in further_on]
        return gaps


def _change(gap: NearGap, motion: Sequence[float]) -> float:
    """By how much a motion of the chain's joints widens the gap."""
    return float(sum(map(mul, gap.gradient, motion)))


def _allowed_pairs(tree: Tree, settings: ServoSettings, notes: list[str]) -> set[frozenset[str]]:
    """The pairs of `allowed_collisions` and of `srdf_file`."""
    allowed = set()
    with within("parameter allowed_collisions"):
        for entry in settings.allowed_collisions:
            if len(links := entry.split()) != 2:
                raise RobokinError(f"{quoted(entry)} must be two links with a space between them")
            for link in links:
                tree.require_link(link)
            allowed.add(frozenset(links))
    if settings.srdf_file:
        with within("parameter srdf_file"):
            pairs = read_srdf_pairs(path_of(settings.srdf_file))
        allowed |= set(map(frozenset, pairs))
        # An SRDF often covers optional parts too, and a pair that is ignored stays guarded.
        if absent := sorted({x for pair in pairs for x in pair} - set(tree.links)):
            notes.append(f"the SRDF names links that the robot does not have: {listed(absent)}")
    return allowed
