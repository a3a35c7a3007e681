"""From a twist to joint rates, without running into a singularity.

Outside a singularity the inverse is exact, since damping would bend the path, and the whole twist
slows to rest before the margin runs out. An arm that is inside one has no side to keep to. It
moves in the directions that are possible, and in a weak one only where that leads out.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array, Values
from robokin_ros.kinematics.chain import Core
from robokin_ros.kinematics.singularity import Conditioning

# Singularity margins.
_CLEAR = 0.04
_RESUME = 0.015  # above _STOP by more than noise, so that rest is rest
_STOP = 0.01
_AIM = 0.008  # below _STOP, so that braking ends
_INSIDE = 0.005

_GRAZING = 0.2  # levers or radians; a motion that keeps some margin for longer only passes by
_PROBE = 1e-5  # rad or m
_LOOK_AGAIN = 0.02  # rad or m; within it no arm gets from _CLEAR to _STOP
_MOSTLY_LOST = 0.75, 0.85  # of the twist; what remains is not what the user meant
_WARY = 4.0  # times the usual onset of damping


class Solution(NamedTuple):
    rates: Array
    time_left: float
    """Seconds for which these rates can go on before a singularity."""
    share: float = 1.0
    """Of `rates`, that makes sense inside a singularity."""


class _Look(NamedTuple):
    q: list[float]
    rates: list[float]
    time_left: float


class Inverse:
    def __init__(self, core: Core) -> None:
        self._jacobian: Callable[[Values], Array] = core.programs.jacobian[None].run
        free = np.array([float(joint.limits.velocity > 0) for joint in core.path.joints])
        self._free = None if free.all() else free
        self._conditioning = Conditioning(core.path, self._jacobian, free)
        self.twist_weights = self._conditioning.twist_weights
        self._rests = self._is_inside = False
        self._clear: _Look | None = None

    def place(self, q: list[float]) -> Array:
        """Go to the pose that the other methods work at. Returns its Jacobian."""
        J, free, count = self._jacobian(q), self._free, self._conditioning.mobility
        U, s, Vt = np.linalg.svd(J if free is None else J * free, full_matrices=False)
        self._q, self.jacobian, self._U, self._s = q, J, U[:, :count], s[:count] + 1e-100
        self._Vt = Vt[:count] if free is None else Vt[:count] * free
        return J

    def strong_rates(self, twist: Array) -> Array:
        """Damped early, for a correction: a weak direction would take up all of it."""
        s, conditioning = self._s, self._conditioning
        is_strong = s.size and s[-1] > _WARY * conditioning.onset
        gains = 1 / s if is_strong else conditioning.damped_gains(s / _WARY) / _WARY
        rates: Array = (twist @ self._U * gains) @ self._Vt
        return rates

    def solve(self, twist: Array) -> Solution:
        along = twist @ self._U
        rates = (along / self._s) @ self._Vt
        values = rates.tolist()
        if not (speed := math.hypot(*values)):
            return Solution(rates, math.inf)
        # Looking ahead takes a quarter of a tick, and in the clear it changes slowly.
        if (
            (last := self._clear)
            and math.dist(self._q, last.q) < _LOOK_AGAIN
            and math.dist(values, last.rates) < 0.1 * speed
        ):
            return Solution(rates, last.time_left)
        self._clear, time = None, _PROBE / speed
        margin, ahead = self._conditioning.margins(
            np.array([self.jacobian, self._after(time * rates)])
        )
        self._is_inside = margin < (_RESUME if self._is_inside else _INSIDE)
        if self._is_inside:
            return self._from_inside(twist, along)
        loss, travel = (margin - ahead) / time, math.hypot(*(twist * self.twist_weights).tolist())
        heads_in = loss * _GRAZING > min(margin, _STOP) * travel
        self._rests = heads_in and margin < (_RESUME if self._rests else _STOP)
        time_left = 0.0 if self._rests else (margin - _AIM) / loss if heads_in else math.inf
        if margin > _CLEAR and time_left * speed > 20 * _LOOK_AGAIN:
            self._clear = _Look(self._q, values, time_left)
        return Solution(rates, time_left)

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
        return self._jacobian((step + self._q).tolist())
