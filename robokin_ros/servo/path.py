"""How far the tool is from the path that its twists describe, and the twist that leads back.

The path error is the asked motion minus the tool's motion, summed in base axes, without its part
along the path. An arm that is slow or late therefore has no error, and nothing is caught up.

Each jog has a path of its own, so that no jog moves the tool back to an earlier one's path. But a
joint that is stuck takes the tool a little further off with each short jog. That error is carried
into the next jog, where it counts against the tolerance for as long as the joint stays stuck.
"""

import math

import numpy as np

from robokin_ros.kinematics.arguments import Array

_LARGEST_PULL = 0.3  # of the twist; the tool then returns to its path at about 17 degrees
_JOINT_ERROR = 0.1  # of the joints' speed; near a singularity this error far exceeds the twist
_NO_ERROR = np.zeros(6)


class PathError:
    """The path error of one motion. `twist_weights` turn lengths into levers."""

    def __init__(self, twist_weights: Array) -> None:
        self._squared_weights = twist_weights**2
        self._per_lever = float(twist_weights[0])
        self._direction: Array = np.zeros(6)  # the last twist other than zero, with length 1
        self._stuck_joint = 0  # the index of the joint that has left the most undone
        self.clear()

    def clear(self) -> None:
        """End the path. The next one starts wherever the tool is then."""
        self.error: Array = np.zeros(6)
        """From the tool to its path, in m and rad."""
        self.carried_error: Array = np.zeros(6)
        """What joints that are still stuck have added in earlier jogs, in m and rad."""
        self.size = 0.0
        """The length of `error`, in levers and radians."""
        self.twist: Array = np.zeros(6)
        """The twist at which the path goes on."""
        self._last: tuple[Array, Array] | None = None

    def update(
        self, jacobian: Array, travel: Array, undone: list[float], task: Array | None
    ) -> None:
        """Add the tool's motion since the last call.

        `travel` is the joints' travel from any fixed start, and `undone` is the commanded travel
        that stuck joints have not made. `task` projects onto the directions that count, and is
        None if all do.
        """
        error = self.error
        if self._last:
            last_jacobian, last_travel = self._last
            error = error - 0.5 * (jacobian + last_jacobian).dot(travel - last_travel)
        else:
            self._start(jacobian * undone)
        self._last = jacobian, travel
        if not undone[self._stuck_joint]:
            self.carried_error = _NO_ERROR
        if task is not None:
            error = task @ error
        self.error = self._across(error)
        self.size = self.size_of(self.error)

    def steer(self, twist: Array, share: float) -> None:
        """The path's twist goes `share` of the way to `twist`, as the joint velocities do."""
        self.twist = twist if share == 1 else self.twist + share * (twist - self.twist)
        if speed := self.size_of(self.twist):
            self._direction = self.twist / speed

    def on_path_axes(self, twist: Array) -> Array:
        """A twist that turns with the tool, as it would be if the tool had no angular error."""
        x, y, z = self.error[3:].tolist()
        turned: Array = twist.reshape(2, 3) @ np.array([[1, z, -y], [-z, 1, x], [y, -x, 1]])
        return turned.ravel()

    def pull(self, gain: float, twist: Array, joint_speed: float) -> Array:
        """The twist that leads back: `gain` times the error, but small beside the asked `twist`."""
        largest = max(_LARGEST_PULL * self.size_of(twist), _JOINT_ERROR * joint_speed)
        return self.error * min(gain, largest / (self.size + 1e-100))

    def size_of(self, twist: Array) -> float:
        """The length of a twist or an error, with distances in levers."""
        x, y, z, *turn = twist.tolist()
        return math.hypot(self._per_lever * math.hypot(x, y, z), *turn)

    def _across(self, error: Array) -> Array:
        """The error without its part along the path."""
        along = float((error * self._squared_weights).dot(self._direction))
        return error - along * self._direction

    def _start(self, undone_motions: Array) -> None:
        """Begin a path. Each column is the tool's motion that one joint has left undone."""
        self.carried_error = self._across(undone_motions.sum(axis=1))
        self._stuck_joint = int((self._squared_weights @ undone_motions**2).argmax())
        self._direction = np.zeros(6)
