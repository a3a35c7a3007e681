"""How near an arm is to a singularity, and an inverse that stays bounded there."""

import random
from collections.abc import Callable

import numpy as np

from robokin_ros.kinematics.arguments import Array, Values
from robokin_ros.kinematics.codegen import program
from robokin_ros.kinematics.path import Path

NEAR_SINGULAR = 0.02
"""The margin below which an arm counts as near a singularity."""
MAX_CONDITION = 1e16

_DAMPING_ONSET = 0.03  # singular value, for an arm with a lever of 1 m or more
_RANK_TOLERANCE = 1e-3  # above what a file's 1.57 for pi/2 leaves


def singular_values(jacobian: Array) -> Array:
    return np.asarray(np.linalg.svd(jacobian, compute_uv=False))


def thin_svd(jacobian: Array) -> tuple[Array, Array, Array]:
    """U, s and Vt of one Jacobian, as `np.linalg.svd` gives them without `full_matrices`.

    The native module is tried first, because NumPy's SVD would take an eighth of a servo cycle.
    NumPy handles the Jacobians that are too large for the native module, or singular.
    """
    is_tall = jacobian.shape[0] > jacobian.shape[1]
    if program.native and (found := program.native.wide_svd(jacobian.T if is_tall else jacobian)):
        left, s, right = found
        return (right.T, s, left.T) if is_tall else (left, s, right)
    U, s, Vt = np.linalg.svd(jacobian, full_matrices=False)
    return U, s, Vt


def manipulability(values: Array) -> Array:
    """From singular values. An arm without joints has none."""
    product: Array = values.prod(axis=-1) * (values.shape[-1] > 0)
    return product


def manipulability_gradient(jacobian: Array, hessian: Array) -> Array:
    """Each singular value's derivative u' H v, times the product of the others."""
    if not jacobian.size:
        return np.zeros(hessian.shape[:-2])
    U, s, Vt = np.linalg.svd(jacobian, full_matrices=False)
    others = np.where(np.eye(s.shape[-1], dtype=bool), 1.0, s[..., None, :]).prod(axis=-1)
    cofactors = (U * others[..., None, :]) @ Vt
    gradient: Array = (hessian * cofactors[..., None, :, :]).sum(axis=(-2, -1))
    return gradient


def condition_number(values: Values) -> float:
    if len(values) and values[0] < MAX_CONDITION * values[-1]:
        return float(values[0] / values[-1])
    return MAX_CONDITION


class Conditioning:
    """Judges a Jacobian by what its arm can do in general, learnt from a few poses.

    `free` has 1 for each joint that counts, and 0 for one that is not to move.
    """

    def __init__(
        self, path: Path, jacobian: Callable[[Values], Array], free: Array | None = None
    ) -> None:
        free = np.ones(len(path.joints)) if free is None else free
        draw = random.Random(0).uniform
        slides = np.array([joint.type == "prismatic" for joint in path.joints], dtype=bool)
        spans = np.where(slides, 0.5, np.pi).tolist()
        samples = np.array([jacobian([draw(-span, span) for span in spans]) for _ in range(16)])
        levers = np.linalg.norm(samples[:, :3, ~slides], axis=1)
        lever = float(levers.max(axis=1, initial=0.0).mean())
        lever = lever if lever > 1e-4 else 1.0
        self.lever = lever
        """Metres that the tool typically moves for a radian of the joint that moves it most."""
        self.onset = _DAMPING_ONSET * min(lever, 1.0)
        self.twist_weights = np.array([1 / lever] * 3 + [1.0] * 3)
        """Measuring lengths in levers makes a small arm and a large one alike."""
        self.weights = np.outer(self.twist_weights, np.where(slides, lever, 1.0) * free)
        self.mobility = rank(samples * self.weights)
        """The number of directions in which the tool can move in general."""
        self.linear_mobility = rank((samples * self.weights)[:, :3])
        # An arm whose joints are all needed to place its tool is singular where it cannot.
        self._weights = self.weights.copy()
        if self.linear_mobility == free.sum():
            self._weights[3:] = 0.0
        self._rank = rank(samples * self._weights)

    def margin(self, jacobian: Array) -> float:
        """From 0 at a singularity to 1: the weakest direction's gain over the strongest's."""
        return self._margin_of(thin_svd(jacobian * self._weights)[1].tolist())

    def margins(self, jacobians: Array) -> list[float]:
        return list(map(self._margin_of, singular_values(jacobians * self._weights).tolist()))

    def solve(self, jacobian: Array, twist: Values) -> Array:
        """The pseudo-inverse's answer, with each direction weaker than the onset damped."""
        U, s, Vt = np.linalg.svd(jacobian, full_matrices=False)
        along = (np.asarray(twist)[..., None, :] @ U) * self.damped_gains(s)[..., None, :]
        rates: Array = (along @ Vt)[..., 0, :]
        return rates

    def damped_gains(self, s: Array) -> Array:
        """s / (s^2 + damping), which meets 1 / s at the onset, in value and in slope."""
        gains: Array = s / (s**2 + (self.onset * np.maximum(1 - (s / self.onset) ** 2, 0.0)) ** 2)
        return gains

    def _margin_of(self, values: list[float]) -> float:
        if self._rank == 0:
            return 1.0
        return values[self._rank - 1] / values[0] if values[0] else 0.0


def rank(jacobians: Array) -> int:
    return int((singular_values(jacobians) > _RANK_TOLERANCE).sum(axis=-1).max())
