"""Let an arm's spare joints take over from those that near a limit.

`null` projects onto the motions that leave alone what must be made of a twist, and `needed` is the
part of `rates` outside them. It finds the share s, and the motion z among them, for which

    |z|^2 + _PATIENCE (1 - s)^2 |needed|^2  is least, and
    lower <= rates - (1 - s) needed + z <= upper.

Rest is always within the bounds, so there is an answer, and it changes smoothly with the pose.
"""

from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array

_PATIENCE = 50.0
# The share that a detour keeps: from where it is too long to take, to where it is taken in full.
_WORTH_TAKING = 0.3, 0.8
_LEAST_NEEDED = 0.01  # of the rates; below it they are a pure rotation, which has no detour
_DUST = 1e-9


class Detour(NamedTuple):
    rates: Array
    """For the whole twist."""
    share: float
    """Of them, that the limits leave."""
    pinned: list[int]
    """The joints at their bounds, the most pressed first."""


def detour(rates: Array, null: Array, lower: Array, upper: Array) -> Detour:
    allowed = np.clip(rates, lower, upper)
    if (is_over := abs(rates - allowed) > _DUST).sum() == 0:
        return Detour(rates, 1.0, [])
    needed = rates - null @ rates
    if (size := float(needed @ needed)) < _LEAST_NEEDED**2 * (rates @ rates):
        return Detour(rates, 1.0, [])
    give = null + np.outer(needed, needed) / (_PATIENCE * size)
    best, pinned = _nearest(rates, give, lower, upper)
    share = float(best @ needed) / size
    taken = float(np.interp(share, _WORTH_TAKING, (0.0, 1.0)))
    straight = (1 - taken) * float((allowed[is_over] / rates[is_over]).min())
    if not taken:
        return Detour(rates, straight, pinned)
    mixed = (taken / share * best + straight * rates) / (taken + straight)
    return Detour(mixed, taken + straight, pinned)


def without(rates: Array, null: Array, pinned: list[int]) -> Array:
    """The same twist, as far as it can be made with the pinned joints still."""
    stiffness = null[np.ix_(pinned, pinned)] + np.eye(len(pinned)) / _PATIENCE**2
    result: Array = rates - null[:, pinned] @ np.linalg.solve(stiffness, rates[pinned])
    return result


def _nearest(start: Array, give: Array, lower: Array, upper: Array) -> tuple[Array, list[int]]:
    """The point within the bounds that forces reach most cheaply, where a force f moves it by
    `give` f. An active set: pin the worst joint, and free one whose force would pull.
    """
    sides: dict[int, float] = {}
    point, pinned, forces = start, list(sides), np.zeros(0)
    for _ in range(4 * len(start)):
        excess = point - np.clip(point, lower, upper)
        excess[pinned] = 0.0
        worst = int(abs(excess).argmax())
        if pinned and forces.min() < 0:
            del sides[pinned[forces.argmin()]]
        elif abs(excess[worst]) > _DUST:
            sides[worst] = np.sign(excess[worst])
        else:
            break
        pinned, signs = list(sides), np.array(list(sides.values()))
        bounds = np.where(signs > 0, upper[pinned], lower[pinned])
        stiffness = give[np.ix_(pinned, pinned)] + _DUST / 1e4 * np.eye(len(pinned))
        pushes = np.linalg.solve(stiffness, bounds - start[pinned])
        point, forces = start + give[:, pinned] @ pushes, -signs * pushes
    return point, [pinned[index] for index in np.argsort(-forces)]
