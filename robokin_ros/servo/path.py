"""How far the tool is from the path that its twists describe, and the twist that leads back.

The error is the commanded motion less the tool's, summed in base axes. Its part along the path is
forgiven beyond a moment's travel, so there is never much to catch up.
"""

import math

import numpy as np

from robokin_ros.kinematics.arguments import Array

_DEBTS = {True: 0.04, None: 0.2, False: 0.0}
"""Seconds of travel that stay owed by an arm that keeps up, is not judged yet, or does not."""
_CATCH_UP = 0.12  # of the twist: enough for an arm that makes 90% of its commands
_PULL = 0.3  # of the twist; across the path, this adds under 5% to the speed
_JOINT_ERROR = 0.1  # of the joints' speed, which near a singularity dwarfs the twist


class PathKeeper:
    def __init__(self, gain: float, twist_weights: Array) -> None:
        self._gain, self._squared_weights = gain, twist_weights**2
        self.clear()

    def clear(self) -> None:
        """The next path starts wherever the tool is then."""
        self.error: Array = np.zeros(6)
        self._to_correct_size = self.distance = 0.0
        """Across the path, with lengths in levers."""
        self._to_correct = self.twist = self.error
        self._last: tuple[Array, Array, float] | None = None

    def update(
        self, jacobian: Array, travel: Array, task: Array | None, now: float, keeps_up: bool | None
    ) -> None:
        """`travel` is the joints', from any fixed start. Outside the `task` nothing is an error."""
        error, twist = self.error, self.twist
        if self._last:
            last_jacobian, last_travel, then = self._last
            moved = (jacobian + last_jacobian) @ (travel - last_travel)
            error = error + (now - then) * twist - 0.5 * moved
        if task is not None:
            error = task @ error
        self._last = jacobian, travel, now
        weighted = twist * self._squared_weights
        squared_speed = float(weighted @ twist)
        behind = float(weighted @ error) / squared_speed if squared_speed > 1e-18 else 0.0
        owed = _within(behind, _DEBTS[keeps_up])
        corrected = _within(owed, _CATCH_UP / self._gain if keeps_up else 0.0)
        across = error - behind * twist
        self.error, self._to_correct = across + owed * twist, across + corrected * twist
        self.distance = self._size(across)
        self._to_correct_size = math.hypot(self.distance, corrected * math.sqrt(squared_speed))

    def on_path_axes(self, twist: Array) -> Array:
        """A twist that turns with the tool, had the tool the orientation that it should."""
        x, y, z = self.error[3:].tolist()
        turned: Array = twist.reshape(2, 3) @ np.array([[1, z, -y], [-z, 1, x], [y, -x, 1]])
        return turned.ravel()

    def pull(self, twist: Array, joint_speed: float) -> Array:
        """The twist that leads back, small beside the commanded `twist`."""
        most = max(_PULL * self._size(twist), _JOINT_ERROR * joint_speed)
        return self._to_correct * min(self._gain, most / (self._to_correct_size + 1e-100))

    def steer(self, twist: Array, share: float) -> None:
        """The path's twist goes `share` of the way to `twist`, as the joints' rates do."""
        self.twist = twist if share == 1 else self.twist + share * (twist - self.twist)

    def _size(self, twist: Array) -> float:
        return math.sqrt((twist * self._squared_weights) @ twist)


def _within(value: float, most: float) -> float:
    return min(max(value, -most), most)
