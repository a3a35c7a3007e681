"""The servo for Python programs. It needs no ROS."""

import logging
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from robokin_ros.errors import RobokinError, quoted
from robokin_ros.findings import summary
from robokin_ros.kinematics.arguments import Array, VectorLike, as_numbers
from robokin_ros.kinematics.chain import TWIST_NAMES, Chain, core_of
from robokin_ros.servo.settings import ServoSettings
from robokin_ros.servo.supervisor import Supervisor
from robokin_ros.settings import settings_from
from robokin_ros.states.joint_history import NANOSECONDS
from robokin_ros.states.layout import JointSample


class Status(NamedTuple):
    """What the servo did in its last step, and why."""

    state: str
    """One of `waiting`, `moving`, `limited`, `stopping`, `paused` and `fault`."""
    message: str
    """The reason, followed by the warnings of the last second."""


class Servo:
    """Turns twists or pose targets into joint velocities or positions, and stops when it must.

    The keyword arguments are the parameters of `robokin_servo`. Give it each joint state, twist
    and pose target as it arrives, and call `step` `rate` times a second. All times are seconds on
    one steady clock, which may be a simulation's.

    An argument of the wrong shape raises `RobokinError`. A number that is not finite does not: it
    may come from a sensor, so the servo stops the arm and says why in `status`.
    """

    def __init__(self, chain: Chain, output: str = "velocity", **parameters: object) -> None:
        if not isinstance(chain, Chain):
            raise RobokinError(f"Servo needs a Chain, as from robot.chain(), not {quoted(chain)}")
        settings = settings_from(ServoSettings, {"output": output, **parameters})
        self._twist_link = settings.twist_frame or None
        self._supervisor = Supervisor(chain, settings, self._twist_link)
        if obstacles := self._supervisor.obstacles:
            for note in obstacles.notes:
                logging.getLogger("robokin_ros").info("%s", note)
        self._chain_joints = chain.joint_names
        known = (*core_of(chain).path.tree.independent_joints, *settings.joints)
        self._other_joints = [
            name for name in dict.fromkeys(known) if name not in chain.joint_names
        ]
        self._last_state = -math.inf
        self._last_step = -math.inf

    @property
    def status(self) -> Status:
        """The state after the last `step`, and the reason for it."""
        supervisor, now = self._supervisor, self._last_step
        findings = supervisor.findings(now, with_past_faults=False)
        if now > -math.inf:
            findings += supervisor.tracker.drop_findings(now)
        return Status(supervisor.state.value, summary(findings))

    def set_state(self, q: VectorLike, time: float) -> None:
        """Give the joint positions that were measured at `time`, in rad or m.

        `q` is in the chain's order, or a mapping by name. A mapping may also hold the robot's other
        joints, such as those of a camera whose axes a twist is in.
        """
        time = _checked_time(time, self._last_state, "set_state")
        names = self._chain_joints
        if isinstance(q, Mapping):
            names += tuple(name for name in self._other_joints if name in q)
        sample = JointSample(names, _one_row("q", q, names))
        self._last_state = time
        self._supervisor.tracker.update(sample, round(time * NANOSECONDS), time)

    def set_twist(self, twist: VectorLike, time: float, expressed_in: str | None = None) -> None:
        """Ask for a twist of the tool point: (vx, vy, vz, wx, wy, wz), in m/s and rad/s.

        It holds for `command_timeout` seconds from `time`. `expressed_in` names the link whose
        axes it is in; by default that is `twist_frame`, or else the base.
        """
        time = _checked_time(time, -math.inf, "set_twist")
        _require_name("expressed_in", expressed_in)
        values = _one_row("twist", twist, TWIST_NAMES)
        self._supervisor.receive(values, expressed_in or self._twist_link, time)

    def set_pose(self, pose: ArrayLike, time: float, relative_to: str | None = None) -> None:
        """Ask for a pose of the tool: a (4, 4) transform in metres, as `Chain.pose` gives.

        It holds for `command_timeout` seconds from `time`. `relative_to` names the link that it is
        relative to, as that link is now; by default that is the base.
        """
        time = _checked_time(time, -math.inf, "set_pose")
        _require_name("relative_to", relative_to)
        self._supervisor.receive_pose(_transform(pose), relative_to or None, time)

    def set_speed_scaling(self, percent: float) -> None:
        """Slow all motion to this percentage, until the next call. 0 holds the arm."""
        if not isinstance(percent, Real):
            raise RobokinError(f"the speed scaling must be a percentage, not {quoted(percent)}")
        self._supervisor.speed_scaling = float(percent)

    def pause(self) -> None:
        """Bring the arm to rest, and ignore twists and pose targets until `resume`.

        Keep calling `step`. Once the state is `paused`, it returns None.
        """
        self._supervisor.pause(True)

    def resume(self) -> None:
        """End a pause. The next twist or pose target moves the arm from where it then is."""
        self._supervisor.pause(False)

    def step(self, time: float) -> Array | None:
        """(n,): the joint velocities or positions to send now. None means: send nothing.

        They are in the chain's order, or in that of the parameter `joints` if it was given.
        """
        self._last_step = _checked_time(time, self._last_step, "step")
        command = self._supervisor.step(self._last_step)
        return None if command is None else np.array(command)


def supervisor_of(servo: Servo) -> Supervisor:
    """The way in for this package and its tests. It is not public."""
    return servo._supervisor


def _one_row(what: str, values: VectorLike, names: Sequence[str]) -> list[float]:
    array = as_numbers(what, values, names)
    if array.ndim != 1:
        raise RobokinError(f"{what} must be one row of numbers, but has shape {array.shape}")
    row: list[float] = array.astype(float).tolist()
    return row


def _transform(pose: ArrayLike) -> Array:
    try:
        matrix = np.asarray(pose)
    except (TypeError, ValueError):
        raise RobokinError("pose has rows of unequal length") from None
    if matrix.dtype.kind not in "iuf":
        raise RobokinError(f"pose must hold real numbers, not {quoted(pose)}")
    if matrix.shape != (4, 4):
        raise RobokinError(f"pose must be a transform of shape (4, 4), not {matrix.shape}")
    return matrix


def _require_name(what: str, link: object) -> None:
    if not isinstance(link, str | None):
        raise RobokinError(f"{what} must be a link's name, not {quoted(link)}")


def _checked_time(time: object, previous: float, method: str) -> float:
    if not isinstance(time, Real) or not math.isfinite(time):
        raise RobokinError(f"the time for {method} must be a number of seconds, not {quoted(time)}")
    if float(time) < previous:
        raise RobokinError(
            f"the time for {method} went back from {previous} to {time}; use a steady clock, "
            "and make a new Servo when a simulation is reset"
        )
    return float(time)
