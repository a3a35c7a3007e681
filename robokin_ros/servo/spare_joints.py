"""Let an arm's spare joints take over from those that near a limit.

`null` projects onto the motions that leave alone what must be made of a twist, and `needed` is the
part of `rates` outside them. It finds the share s, and the motion z among them, for which

    |z|^2 + _SLOWING_COST (1 - s)^2 |needed|^2  is least, and
    lower <= rates - (1 - s) needed + z <= upper.

Rest is always within the bounds, so there is an answer, and it changes smoothly with the pose.
"""

from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array

# A ratio. A detour that needs the joints about three times as fast slows the twist, and one that
# needs them eleven times as fast is not taken.
_SLOWING_COST = 50.0
# The share that a detour keeps: from where it is too long to take, to where it is taken in full.
_WORTH_TAKING = 0.3, 0.8
_LEAST_NEEDED = 0.01  # of the rates; below it they are a pure rotation, which has no detour
_ROUNDING = 1e-9  # rad/s or m/s; a rate beyond its bound by less is within it


class Detour(NamedTuple):
    """Joint rates in which spare joints have taken over from those near a limit."""

    rates: Array
    """The rates for the whole twist."""
    share: float
    """The factor on `rates` that the limits allow."""
    pinned: list[int]
    """The joints at their bounds, the most pressed first."""


def detour(rates: Array, null: Array, lower: Array, upper: Array) -> Detour:
    """Keep `rates` between `lower` and `upper`, by motion in the null space and by slowing."""
    allowed = np.clip(rates, lower, upper)
    if (is_over := abs(rates - allowed) > _ROUNDING).sum() == 0:
        return Detour(rates, 1.0, [])
    needed = rates - null @ rates
    if (size := float(needed @ needed)) < _LEAST_NEEDED**2 * (rates @ rates):
        return Detour(rates, 1.0, [])
    compliance = null + np.outer(needed, needed) / (_SLOWING_COST * size)
    best, pinned = _nearest(rates, compliance, lower, upper)
    share = float(best @ needed) / size
    taken = float(np.interp(share, _WORTH_TAKING, (0.0, 1.0)))
    straight = (1 - taken) * float((allowed[is_over] / rates[is_over]).min())
    if not taken:
        return Detour(rates, straight, pinned)
    mixed = (taken / share * best + straight * rates) / (taken + straight)
    return Detour(mixed, taken + straight, pinned)


def without(rates: Array, null: Array, pinned: list[int]) -> Array:
    """Rates for the same twist, as far as it can be made with the pinned joints still."""
    stiffness = null[np.ix_(pinned, pinned)] + np.eye(len(pinned)) / _SLOWING_COST**2
    result: Array = rates - null[:, pinned] @ np.linalg.solve(stiffness, rates[pinned])
    return result


def _nearest(
    start: Array, compliance: Array, lower: Array, upper: Array
) -> tuple[Array, list[int]]:
    """The point within the bounds that is cheapest to reach, and the joints at their bounds.

    A force f moves the point by `compliance` f. This is an active-set method: it pins the joint
    that is furthest out of bounds, and frees a pinned joint whose force would pull.
    """
    sides: dict[int, float] = {}
    point, pinned, forces = start, list(sides), np.zeros(0)
    for _ in range(4 * len(start)):
        excess = point - np.clip(point, lower, upper)
        excess[pinned] = 0.0
        worst = int(abs(excess).argmax())
        if pinned and forces.min() < 0:
            del sides[pinned[forces.argmin()]]
        elif abs(excess[worst]) > _ROUNDING:
            sides[worst] = np.sign(excess[worst])
        else:
            break
        pinned, signs = list(sides), np.array(list(sides.values()))
        bounds = np.where(signs > 0, upper[pinned], lower[pinned])
        stiffness = compliance[np.ix_(pinned, pinned)] + _ROUNDING / 1e4 * np.eye(len(pinned))
        pushes = np.linalg.solve(stiffness, bounds - start[pinned])
        point, forces = start + compliance[:, pinned] @ pushes, -signs * pushes
    return point, [pinned[index] for index in np.argsort(-forces)]
