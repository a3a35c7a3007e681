"""From a twist to joint rates, without running into a singularity.

The task is the twist's part along `task_axes`. Of the rates that the free joints can have, it takes

1. those that come nearest to the task, with its linear part far outweighing its angular part;
2. of these, the ones that keep clear of the limits (see `spare_joints`);
3. of these, the least.

Outside a singularity the inverse is exact, since damping would bend the path, and the whole twist
slows to rest before the margin runs out. An arm that is inside one has no side to keep to. It
moves in the directions that are possible, and in a weak one only where that leads out.
"""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array, Values
from robokin_ros.kinematics.chain import TWIST_NAMES, Core
from robokin_ros.kinematics.singularity import Conditioning, rank, singular_values
from robokin_ros.servo.spare_joints import Detour, detour, without

Bounds = Callable[[list[float]], tuple[Array, Array]]
"""The lowest and highest rates that the position limits allow beside these."""

# Singularity margins.
_CLEAR = 0.04
_RESUME = 0.015  # above _STOP by more than noise, so that rest is rest
_STOP = 0.01
_AIM = 0.008  # below _STOP, so that braking ends
_INSIDE = 0.005

_FIRST = 300.0  # the weight of the part that comes first
_GRAZING = 0.2  # levers or radians; a motion that keeps some margin for longer only passes by
_PROBE = 1e-5  # rad or m
_LOOK_AGAIN = 0.02  # rad or m; within it no arm gets from _CLEAR to _STOP
_MOSTLY_LOST = 0.75, 0.85  # of the twist; what remains is not what the user meant
_WARY = 4.0  # times the usual onset of damping


class Solution(NamedTuple):
    rates: Array
    time_left: float = math.inf
    """Seconds for which these rates can go on before a singularity."""
    share: float = 1.0
    """Of `rates`, that makes sense inside a singularity."""


class _Look(NamedTuple):
    q: list[float]
    rates: list[float]
    time_left: float


class Inverse:
    def __init__(self, core: Core, free: Sequence[bool], task_axes: Collection[str]) -> None:
        self._jacobian: Callable[[Values], Array] = core.programs.jacobian[None].run
        self._free = np.array(free, float)
        self._conditioning = Conditioning(core.path, self._jacobian, self._free)
        self.twist_weights = self._conditioning.twist_weights
        self._axes = np.array([name in task_axes for name in TWIST_NAMES])
        self._is_whole, self._task_size = bool(all(free) and self._axes.all()), self._axes.sum()
        self.task: Array | None = None
        """The projector onto the task's directions in base axes; None where it has all six."""
        self.detour = Detour(self._free, 1.0, [])
        """That of the last `solve`."""
        self._rests = self._is_inside = False
        self._clear: _Look | None = None

    def place(self, q: list[float], R_base_axes: Array | None, only_turns: bool) -> None:
        """Go to the pose that the other methods work at. The rotation is that of the twist."""
        conditioning = self._conditioning
        count = conditioning.mobility
        if self._task_size < 6:
            axes = np.kron(np.eye(2), np.eye(3) if R_base_axes is None else R_base_axes)
            self.task = task = axes[:, self._axes] @ axes[:, self._axes].T
            if count:
                possible = np.linalg.svd(self._jacobian(q) * conditioning.weights)[0][:, :count]
                count = rank(task @ possible)
        self._q, self.jacobian = q, self.jacobian_at(q)
        U, s, Vt = np.linalg.svd(self.jacobian, full_matrices=False)
        self._U, self._s, self._Vt = U[:, :count], s[:count] + 1e-100, Vt[:count] * self._free
        self._to_along, needed = self._U, self._Vt
        if count < self._task_size:
            # A head or a gimbal cannot turn its tool in place, and is not meant to.
            turning_first = only_turns and conditioning.linear_mobility < 3
            order = np.repeat([1.0, _FIRST] if turning_first else [_FIRST, 1.0], 3)
            weighted = self._U * (order * self.twist_weights)[:, None] ** 2
            self._to_along = np.linalg.solve(self._U.T @ weighted, weighted.T).T
            if not turning_first:  # the orientation gives way to a limit too
                _, gains, directions = np.linalg.svd(self.jacobian[:3], full_matrices=False)
                needed = directions[gains > 1e-6 * gains[0]] * self._free if gains[0] else needed
        has_spare = len(needed) < self._free.sum()
        self._null = np.diag(self._free) - needed.T @ needed if has_spare else None

    def jacobian_at(self, q: list[float]) -> Array:
        """Of the task and the free joints."""
        jacobian = self._jacobian(q)
        if not self._is_whole:
            jacobian = (jacobian if self.task is None else self.task @ jacobian) * self._free
        return jacobian

    def strong_rates(self, twist: Array) -> Array:
        """Damped early, for a correction: a weak direction would take up all of it."""
        s, conditioning = self._s, self._conditioning
        is_strong = s.size and s[-1] > _WARY * conditioning.onset
        gains = 1 / s if is_strong else conditioning.damped_gains(s / _WARY) / _WARY
        rates: Array = (twist @ self._to_along * gains) @ self._Vt
        pinned = self.detour.pinned
        return without(rates, self._null, pinned) if pinned and self._null is not None else rates

    def solve(self, twist: Array, bounds: Bounds) -> Solution:
        along = twist @ self._to_along
        rates = self._around_limits((along / self._s) @ self._Vt, bounds)
        values = rates.tolist()
        if not (speed := math.hypot(*values)):
            return Solution(rates)
        # Looking ahead takes a quarter of a tick, and in the clear it changes slowly.
        if (
            (last := self._clear)
            and math.dist(self._q, last.q) < _LOOK_AGAIN
            and math.dist(values, last.rates) < 0.1 * speed
        ):
            return Solution(rates, last.time_left)
        self._clear, time = None, _PROBE / speed
        margin, ahead = self._margins(np.array([self.jacobian, self._after(time * rates)]))
        self._is_inside = margin < (_RESUME if self._is_inside else _INSIDE)
        if self._is_inside:
            rates, _, share = self._from_inside(twist, along)
            return Solution(self._around_limits(rates, bounds), share=share)
        made = self._U @ along * self.twist_weights
        loss, travel = (margin - ahead) / time, math.hypot(*made.tolist())
        heads_in = loss * _GRAZING > min(margin, _STOP) * travel
        self._rests = heads_in and margin < (_RESUME if self._rests else _STOP)
        time_left = 0.0 if self._rests else (margin - _AIM) / loss if heads_in else math.inf
        if margin > _CLEAR and time_left * speed > 20 * _LOOK_AGAIN:
            self._clear = _Look(self._q, values, time_left)
        return Solution(rates, time_left)

    def _around_limits(self, rates: Array, bounds: Bounds) -> Array:
        if self._null is None:
            self.detour = Detour(rates, 1.0, [])
        else:
            self.detour = detour(rates, self._null, *bounds(rates.tolist()))
        return self.detour.rates

    def _margins(self, jacobians: Array) -> list[float]:
        if self.task is None:
            return self._conditioning.margins(jacobians)
        rows = singular_values(jacobians * self._conditioning.weights).tolist()
        return [values[len(self._s) - 1] / max(values[0], 1.0) for values in rows]

    def _from_inside(self, twist: Array, along: Array) -> Solution:
        onset, allowed = self._conditioning.onset, np.ones(len(along))
        for index in np.flatnonzero(self._s < onset):
            u, v = self._U[:, index], self._Vt[index]
            step = math.copysign(_PROBE, along[index]) * v
            strength_gained = u @ (self._after(step) - self.jacobian) @ v / _PROBE
            allowed[index] = min(max(strength_gained / onset, 0.0), 1.0)
        rates = (along * allowed * self._conditioning.damped_gains(self._s)) @ self._Vt
        lost = np.linalg.norm(along * (1 - allowed)) / np.linalg.norm(twist)
        return Solution(rates, math.inf, float(np.interp(lost, _MOSTLY_LOST, (1.0, 0.0))))

    def _after(self, step: Array) -> Array:
        return self.jacobian_at((step + self._q).tolist())
