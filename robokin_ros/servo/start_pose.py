"""A start pose for any simulated arm: inside its limits, and well away from singularities.

The pose is the one of least cost,

    cost = mean(x^2) + w_margin shortfall^2 + w_height depth^2 + w_droop droop,

where x is each joint's position, from -1 to 1 across its range. `shortfall` is how far the
singularity margin is below a good one for this arm. `depth` is how far the tool is below a working
height. `droop` is how far any link hangs below a steady rise from the base to the tool. So the arm
stays near the middle of its ranges, bends as much as a good margin needs, and has its elbow up.

The search has a fixed seed, so an arm always gets the same pose.
"""

import math
import random

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.servo.limits import DrivenJoint, driven_joints

# The values of x that are tried. Each leaves a sixth of the range free, to jog in either direction.
# The middle comes first and positive values before negative ones, since the first of equals wins.
_GRID = np.array([0, *(sign * step for step in range(1, 9) for sign in (1, -1))]) / 12
_SAMPLES = 1000  # random poses, from which the arm's best margin and the first guesses come
_FIRST_GUESSES = 4  # poses that are refined; one alone can end with the elbow on the wrong side
_MAX_PASSES = 6  # over all joints, for each guess; real arms settle in two to four
_GOOD_MARGIN = 0.85  # of the best margin among the samples; at 0.7, 7-joint arms stand too straight
_TOOL_HEIGHT = 0.3  # of the arm's reach; it leaves space to jog downwards
_MARGIN_WEIGHT = 10.0  # no unit; the largest, so that the margin counts first
_HEIGHT_WEIGHT = 2.0  # no unit; a tool at the base's level costs about as much as two bent joints
_DROOP_WEIGHT = 3.0  # no unit; enough that a UR takes its usual pose, though its shoulder is bent
_HALF_TURN = math.pi  # rad to each side that count of a long range; further poses only repeat
_HALF_STROKE = 0.5  # m to each side that count of a prismatic joint without limits
_LONGEST_STROKE = 100.0  # m; a longer range stands for "no limit"
_COST_DECIMALS = 9  # mirror-image poses then tie, whatever a machine's rounding errors


def start_pose(chain: Chain) -> list[float]:
    """The joint positions to start from, in the chain's order, in rad or m."""
    if not chain.joint_names:
        return []
    search = _Search(chain)
    best = search.cheapest(np.array([search.refined(x) for x in search.first_guesses()]))
    # A mimic joint's limits can contradict its leader's. The leader's own limits then decide.
    return [float(x) for x in np.clip(search.positions(best), *chain.position_limits.T)]


class _Search:
    """A search for the pose of least cost. It works on x, the positions scaled to their ranges."""

    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        path = core_of(chain).path
        ranges = [
            _usable_range(limits, joint.type == "prismatic")
            for limits, joint in zip(driven_joints(path), path.joints)
        ]
        self._middle, self._half_range = np.transpose(ranges)
        draw = random.Random(0).random  # the one method whose sequence Python promises to keep
        indices = [[int(draw() * len(_GRID)) for _ in ranges] for _ in range(_SAMPLES)]
        self._samples = _GRID[indices]
        margins = chain.singularity_margin(self.positions(self._samples))
        self._good_margin = max(_GOOD_MARGIN * np.max(margins), np.finfo(float).tiny)

    def positions(self, x: Array) -> Array:
        """The joint positions in rad or m."""
        positions: Array = self._middle + x * self._half_range
        return positions

    def first_guesses(self) -> Array:
        """The random poses of least cost."""
        order = np.argsort(self._costs(self._samples), kind="stable")
        guesses: Array = self._samples[order[:_FIRST_GUESSES]]
        return guesses

    def refined(self, x: Array) -> Array:
        """Move one joint at a time to its cheapest position, until no joint moves."""
        for _ in range(_MAX_PASSES):
            before = x
            for joint in range(len(x)):
                variants = np.tile(x, (len(_GRID), 1))
                variants[:, joint] = _GRID
                x = self.cheapest(variants)
            if (x == before).all():
                break
        return x

    def cheapest(self, poses: Array) -> Array:
        """The row of `poses` with the least cost."""
        pose: Array = poses[self._costs(poses).argmin()]
        return pose

    def _costs(self, x: Array) -> Array:
        chain, q = self._chain, self.positions(x)
        reach = core_of(chain).reach
        shortfall = np.maximum(1 - chain.singularity_margin(q) / self._good_margin, 0.0)
        depth = np.maximum(_TOOL_HEIGHT - chain.pose(q)[:, 2, 3] / reach, 0.0)
        droop = _droop(chain.link_poses(q)[:, :, :3, 3]) / reach
        costs = (x**2).mean(axis=1) + _MARGIN_WEIGHT * shortfall**2
        costs += _HEIGHT_WEIGHT * depth**2 + _DROOP_WEIGHT * droop
        rounded: Array = costs.round(_COST_DECIMALS)
        return rounded


def _droop(origins: Array) -> Array:
    """(N,): the most by which a link is lower than if the arm rose steadily along its length.

    `origins` has the positions of the links in metres, with shape (N, links, 3), base first.
    """
    distances = np.linalg.norm(np.diff(origins, axis=1), axis=2).cumsum(axis=1)
    heights = origins[:, 1:, 2]
    steady = heights[:, -1:] * distances / np.maximum(distances[:, -1:], np.finfo(float).tiny)
    droop: Array = (steady - heights).max(axis=1)
    return droop


def _usable_range(joint: DrivenJoint, is_prismatic: bool) -> tuple[float, float]:
    """The middle of a joint's range, and half of its width.

    Of a very long or unlimited range, only the part nearest to zero counts.
    """
    lower, upper = joint.lower, joint.upper
    if lower >= upper or not joint.velocity:  # a locked joint
        return min(max(0.0, lower), upper), 0.0
    if upper - lower <= (_LONGEST_STROKE if is_prismatic else 2 * _HALF_TURN):
        return (lower + upper) / 2, (upper - lower) / 2
    half = _HALF_STROKE if is_prismatic else _HALF_TURN
    return min(max(0.0, lower + half), upper - half), half
