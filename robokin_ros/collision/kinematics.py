"""The forward kinematics of the solids, for all the joints that move them."""

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice

import numpy as np

from robokin_ros.collision.solids import Gap, Solid
from robokin_ros.kinematics.algebra import Scalar, flattened, transposed
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.codegen.program import Program
from robokin_ros.kinematics.codegen.recording import Tape
from robokin_ros.kinematics.path import Path
from robokin_ros.kinematics.recurrence import Frame, propagate
from robokin_ros.model.joint import Joint

_LONGEST_SLIDE = 10.0  # m each way, for a prismatic joint without limits
_LEVER_SAMPLES = 30  # poses; one of so many has the arm nearly stretched
_STEP = 1e-4  # rad or m; that of a finite difference


class SolidKinematics:
    """The kinematics of solids on any links of a robot, relative to a chain's base.

    Joint positions `q` are in the order of `joint_names`, which begins with the chain's joints.
    """

    def __init__(self, chain: Path, solids: Sequence[Solid]) -> None:
        self.solids = solids
        self.radii = np.array([solid.radius for solid in solids])
        paths = {x.link: Path(chain.tree, chain.base, x.link) for x in solids}
        others = (name for path in paths.values() for name in path.joint_names)
        self.joint_names = tuple(dict.fromkeys((*chain.joint_names, *others)))
        links = list(paths)
        self.link_indices = np.array([links.index(solid.link) for solid in solids])
        """For each solid, the index of its link in the results of `links`."""

        tape = Tape()
        q = dict(zip(self.joint_names, tape.argument(len(self.joint_names))))
        motions = {link: propagate(path.steps, q, {}, tape) for link, path in paths.items()}
        centres = [motions[x.link].tool.shifted(x.centre.tolist()).p for x in solids]
        poses: list[Scalar] = []
        jacobians: list[Scalar] = []
        for motion in motions.values():
            poses += flattened(motion.tool.pose())
            at_origin = replace(motion, tool=Frame())
            jacobians += flattened(transposed(at_origin.jacobian_columns(self.joint_names)))
        self._centres = Program(tape, flattened(centres), (len(solids), 3))
        self._links = Program(tape, poses + jacobians, (len(links), 4, 4), (len(links), 6, len(q)))
        self._joints = [chain.tree.joints[name] for name in self.joint_names]

    @cached_property
    def longest_lever(self) -> float:
        """The farthest that a solid moves for 1 rad or 1 m of a joint, estimated by sampling."""
        lever = _STEP
        for q in islice(self.random_positions(), _LEVER_SAMPLES):
            start = self.centres(q)
            for stepped in (q + _STEP * np.eye(len(q))).tolist():
                lever = max(
                    lever, np.linalg.norm(self.centres(stepped) - start, axis=1).max() / _STEP
                )
        return float(lever)

    def random_positions(self) -> Iterator[list[float]]:
        """Endless joint positions within the limits. They are the same on each call."""
        draw = random.Random(0).uniform
        while True:
            yield [draw(*_range(joint)) for joint in self._joints]

    def centres(self, q: list[float]) -> Array:
        """(solids, 3): the centre of each solid's bounding sphere, in the base."""
        centres: Array = self._centres.run(q)
        return centres

    def links(self, q: list[float]) -> tuple[Array, Array]:
        """Each link's (4, 4) pose, and the Jacobian of its point that is at the base's origin."""
        poses, jacobians = self._links.run(q)
        return poses, jacobians

    def gap(self, first: int, second: int, poses: Array) -> Gap:
        """The gap between the solids with these indices, for `poses` from `links`."""
        links = self.link_indices
        return self.solids[first].gap_to(
            self.solids[second], poses[links[first]], poses[links[second]]
        )


def _range(joint: Joint) -> tuple[float, float]:
    """The positions to draw from. For an unknown limit there is one turn, or a long slide."""
    span = 2 * _LONGEST_SLIDE if joint.type == "prismatic" else math.tau
    lower, upper = joint.limits.lower, joint.limits.upper
    if upper - lower <= span:
        return lower, upper
    start = min(max(lower, -span / 2), upper - span)
    return start, start + span
