"""From a twist to joint rates, without running into a singularity.

The task is the twist's part along `task_axes`. Of the rates that the free joints can have, it takes

1. those that come nearest to the task, with its linear part far outweighing its angular part;
2. of these, the ones that keep clear of the limits (see `spare_joints`);
3. of these, the least.

Outside a singularity the inverse is exact, since damping would bend the path, and the whole twist
slows to rest before the margin runs out. An arm that is inside one has no side to keep to. It
moves in the directions that are possible, and in a weak one only where that leads out.

Products that every step makes use `dot`, which takes half the time of `@` for such small arrays.
"""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array, Values
from robokin_ros.kinematics.chain import TWIST_NAMES, Core
from robokin_ros.kinematics.singularity import Conditioning, rank, singular_values, thin_svd
from robokin_ros.servo.spare_joints import Detour, detour, without

Bounds = Callable[[list[float]], tuple[Array, Array]]
"""Takes joint rates, and gives the lowest and highest rates that the position limits allow."""

# Singularity margins, from 0 at a singularity to 1.
_CLEAR = 0.04  # above it, the time to a singularity changes slowly enough to be reused
_RESUME = 0.015  # an arm at rest moves on from here; above _STOP by more than noise
_STOP = 0.01  # the arm rests here, where the joints move about 100 times as much as usual
_AIM = 0.008  # braking aims here; below _STOP, so that braking ends
_INSIDE = 0.005  # an arm that starts below this is inside the singularity

_PRIORITY = 300.0  # weight of the part of a twist that comes first; the other bends it by 1e-5
_GRAZING = 0.2  # levers or rad; a motion that keeps some margin for longer only passes by
_PROBE = 1e-5  # rad or m; the step of a finite difference
_NEARBY = 0.01  # rad or m; a step that leaves a singularity but hardly turns the arm
_REUSE_DISTANCE = 0.02  # rad or m; within it no arm gets from _CLEAR to _STOP
_MOSTLY_LOST = 0.75, 0.85  # of the twist; the arm fades to rest, as the rest is not what was meant
_EARLY_DAMPING = 4.0  # times the usual onset; else a weak direction would use up a correction


class Solution(NamedTuple):
    """The joint rates for a whole twist, and how far a singularity lets them go."""

    rates: Array
    time_left: float = math.inf
    """Seconds for which these rates can go on before a singularity."""
    share: float = 1.0
    """The factor on `rates` that makes sense inside a singularity."""


class _ClearWay(NamedTuple):
    """A time to the next singularity, with the positions and rates that it was worked out for."""

    q: list[float]
    rates: list[float]
    time_left: float


class Inverse:
    """The inverse Jacobian of one chain. Call `set_task` and `place`, then the other methods.

    `free` is false for each joint that must not move.
    """

    def __init__(self, core: Core, free: Sequence[bool], task_axes: Collection[str]) -> None:
        self._jacobian: Callable[[Values], Array] = core.programs.jacobian[None].run
        self._free = np.array(free, float)
        self._conditioning = Conditioning(core.path, self._jacobian, self._free)
        self.twist_weights = self._conditioning.twist_weights
        self._axes = np.array([name in task_axes for name in TWIST_NAMES])
        self._task_size = int(self._axes.sum())
        self._free_count = sum(free)
        self._is_whole = bool(all(free) and self._axes.all())
        self.task: Array | None = None
        """The projector onto the task's directions in base axes; None where it has all six."""
        self.detour = Detour(self._free, 1.0, [])
        """The spare joints' part in the last `solve`."""
        self.is_singular = False
        """Whether the last `solve` found the arm inside a singularity."""
        self._turning_first = False
        self._is_resting = False
        self._clear_way: _ClearWay | None = None

    def set_task(self, R_base_axes: Array | None, only_turns: bool) -> None:
        """Give the axes that the twist is in, and whether it is a pure rotation."""
        if self._task_size < 6:
            axes = np.kron(np.eye(2), np.eye(3) if R_base_axes is None else R_base_axes)
            self.task = axes[:, self._axes] @ axes[:, self._axes].T
        # A head or a gimbal cannot turn its tool in place, and is not meant to.
        self._turning_first = only_turns and self._conditioning.linear_mobility < 3

    def place(self, q: list[float]) -> None:
        """Go to the joint positions that the other methods work at."""
        conditioning = self._conditioning
        count = conditioning.mobility  # of the task's directions that the arm can move in
        if self.task is not None and count:
            possible = np.linalg.svd(self._jacobian(q) * conditioning.weights)[0][:, :count]
            count = rank(self.task @ possible)
        self._q = q
        self.jacobian = self.jacobian_at(q)
        U, s, Vt = thin_svd(self.jacobian)
        if count < len(s) or not self._is_whole:
            U, s, Vt = U[:, :count], s[:count], Vt[:count] * self._free
        self._U, self._s, self._Vt = U, s + 1e-100, Vt
        self._to_along = self._U  # gives a twist's coordinates along the columns of U
        needed = self._Vt  # the joint motions that spare joints must leave alone
        if count < self._task_size:
            weights = [1.0, _PRIORITY] if self._turning_first else [_PRIORITY, 1.0]
            weighted = self._U * (np.repeat(weights, 3) * self.twist_weights)[:, None] ** 2
            self._to_along = np.linalg.solve(self._U.T @ weighted, weighted.T).T
            if not self._turning_first:  # the orientation gives way to a limit too
                _, gains, directions = np.linalg.svd(self.jacobian[:3], full_matrices=False)
                needed = directions[gains > 1e-6 * gains[0]] * self._free if gains[0] else needed
        has_spare = len(needed) < self._free_count
        self._null = np.diag(self._free) - needed.T @ needed if has_spare else None

    def jacobian_at(self, q: list[float]) -> Array:
        """The Jacobian of the task's directions and the free joints, with zeros for the rest."""
        jacobian = self._jacobian(q)
        if not self._is_whole:
            jacobian = (jacobian if self.task is None else self.task @ jacobian) * self._free
        return jacobian

    def possible_part(self, twist: Array) -> Array:
        """The twist that the joints make when they come as near to `twist` as they can."""
        possible: Array = self._U @ (twist @ self._to_along)
        return possible

    def correction_rates(self, twist: Array) -> Array:
        """The joint rates for a correction, damped well before a singularity."""
        s, conditioning = self._s, self._conditioning
        along = twist.dot(self._to_along)
        if s.size and s[-1] > _EARLY_DAMPING * conditioning.onset:
            along /= s
        else:
            along *= conditioning.damped_gains(s / _EARLY_DAMPING) / _EARLY_DAMPING
        rates: Array = along.dot(self._Vt)
        pinned = self.detour.pinned
        return without(rates, self._null, pinned) if pinned and self._null is not None else rates

    def solve(self, twist: Array, bounds: Bounds) -> Solution:
        """The joint rates for a twist in base axes."""
        along = twist.dot(self._to_along)
        rates = self._around_limits((along / self._s).dot(self._Vt), bounds)
        values = rates.tolist()
        if not (speed := math.hypot(*values)):
            return Solution(rates)
        # Looking ahead takes two more decompositions, so it is skipped while little changes.
        if (
            (last := self._clear_way)
            and math.dist(self._q, last.q) < _REUSE_DISTANCE
            and math.dist(values, last.rates) < 0.1 * speed
        ):
            return Solution(rates, last.time_left)
        self._clear_way = None
        time = _PROBE / speed
        margin, ahead = self._margin(self.jacobian), self._margin(self._after(time * rates))
        self.is_singular = margin < (_RESUME if self.is_singular else _INSIDE)
        if self.is_singular:
            rates, _, share = self._from_inside(twist, along)
            return Solution(self._around_limits(rates, bounds), share=share)
        tool_speed = math.hypot(*(self._U @ along * self.twist_weights).tolist())
        loss = (margin - ahead) / time
        heads_in = loss * _GRAZING > min(margin, _STOP) * tool_speed
        self._is_resting = heads_in and margin < (_RESUME if self._is_resting else _STOP)
        if self._is_resting:
            return Solution(rates, 0.0)
        time_left = (margin - _AIM) / loss if heads_in else math.inf
        if margin > _CLEAR and time_left * speed > 20 * _REUSE_DISTANCE:
            self._clear_way = _ClearWay(self._q, values, time_left)
        return Solution(rates, time_left)

    def path_twist(self, twist: Array, possible: Array) -> Array:
        """The part of `twist` that the tool is held to: all but what the arm can never do.

        `possible` is the twist of the rates from `solve`. Outside a singularity it is the answer.
        Inside one it also lacks directions that the arm has only lost for now, and those count.
        """
        if not self.is_singular:
            return possible
        conditioning = self._conditioning
        if len(self._s) == self._task_size:
            return twist
        if self._turning_first:
            return possible
        nearby = self._jacobian((_NEARBY + np.array(self._q)).tolist())[:3] * self._free
        directions = np.linalg.svd(nearby)[0][:, : conditioning.linear_mobility]
        held: Array = np.concatenate([directions @ (twist[:3] @ directions), possible[3:]])
        return held if self.task is None else self.task @ held

    def _around_limits(self, rates: Array, bounds: Bounds) -> Array:
        if self._null is None:
            self.detour = Detour(rates, 1.0, [])
        else:
            self.detour = detour(rates, self._null, *bounds(rates.tolist()))
        return self.detour.rates

    def _margin(self, jacobian: Array) -> float:
        """The singularity margin of the task."""
        if self.task is None:
            return self._conditioning.margin(jacobian)
        values: list[float] = singular_values(jacobian * self._conditioning.weights).tolist()
        return values[len(self._s) - 1] / max(values[0], 1.0)

    def _from_inside(self, twist: Array, along: Array) -> Solution:
        """Damped rates, which use a weak direction only as far as moving in it strengthens it."""
        onset = self._conditioning.onset
        allowed = np.ones(len(along))
        for index in np.flatnonzero(self._s < onset):
            u, v = self._U[:, index], self._Vt[index]
            step = math.copysign(_PROBE, along[index]) * v
            strength_gained = u @ (self._after(step) - self.jacobian) @ v / _PROBE
            allowed[index] = min(max(strength_gained / onset, 0.0), 1.0)
        rates = (along * allowed * self._conditioning.damped_gains(self._s)) @ self._Vt
        lost = np.linalg.norm(along * (1 - allowed)) / np.linalg.norm(twist)
        return Solution(rates, math.inf, float(np.interp(lost, _MOSTLY_LOST, (1.0, 0.0))))

    def _after(self, step: Array) -> Array:
        """The Jacobian after a step of the joints."""
        return self.jacobian_at((step + self._q).tolist())
