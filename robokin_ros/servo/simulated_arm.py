"""A kinematic arm: it obeys velocities, positions or trajectories, or sweeps by itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.arguments import Array, checked
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.model.joint import LARGEST
from robokin_ros.servo.sweep import Sweep
from robokin_ros.settings import setting


@dataclass
class SimSettings:
    """The parameters of `robokin_sim`."""

    mode: str = setting(
        "commands",
        "commands: obey the command topics. sweep: move by itself.",
        choices=("commands", "sweep"),
    )
    rate: float = setting(250.0, "Joint states published per second.", (0.1, 10000.0))
    initial_positions: tuple[float, ...] = setting(
        (),
        "The start positions in the chain's order; empty: as near to zero as the limits allow.",
        (-LARGEST, LARGEST),
    )
    publish_all_joints: bool = setting(
        False, "Also publish the joints outside the chain, so that every link gets a transform."
    )


class SimulatedArm:
    """An arm without latency or inertia, which keeps to its limits of position and speed."""

    def __init__(self, chain: Chain, settings: SimSettings) -> None:
        self.names = chain.joint_names
        self._lower, self._upper = chain.position_limits.T
        self._speeds = chain.velocity_limits
        self._start: Array = np.clip(0.0, self._lower, self._upper)
        if settings.initial_positions:
            self._start = np.array(
                checked("initial_positions", settings.initial_positions, self.names)
            )
            for name, start, lower, upper in zip(self.names, self._start, self._lower, self._upper):
                if not lower <= start <= upper:
                    raise RobokinError(
                        f"initial_positions lie outside the joint limits: {name} is at {start:g}, "
                        f"and its range is {lower:g} to {upper:g}"
                    )
        self.positions = self._start
        self.velocities: Array = np.zeros(len(self.names))
        self._command = self.velocities
        self._trajectory: tuple[Array, Array] | None = None  # times, and positions at each
        self._time = 0.0
        self._sweep = Sweep(chain, self._start) if settings.mode == "sweep" else None
        self._other_joints = _OtherJoints(chain) if settings.publish_all_joints else None

    def joint_state(self) -> tuple[list[str], list[float], list[float]]:
        """The names, positions and velocities to publish. The chain's joints come first."""
        state = list(self.names), self.positions.tolist(), self.velocities.tolist()
        return self._other_joints.appended_to(*state) if self._other_joints else state

    def command(self, velocities: Sequence[float]) -> None:
        """Set the joint velocities. They stay in force until the next command."""
        rates = checked("the command", velocities, self.names)
        self._command, self._trajectory = np.clip(rates, -self._speeds, self._speeds), None

    def go_to(self, positions: Sequence[float]) -> None:
        """Move to these positions as fast as the speed limits allow."""
        self.follow(self.names, [0.0], [positions])

    def follow(
        self, names: Sequence[str], times: Sequence[float], points: Sequence[Sequence[float]]
    ) -> None:
        """Go through the points in straight lines, then hold. `times` are seconds from now."""
        if sorted(names) != sorted(self.names):
            raise RobokinError(f"the trajectory has {listed(names)}, not {listed(self.names)}")
        if not points or times[0] < 0 or (np.diff(times) <= 0).any():
            raise RobokinError("the trajectory needs points at rising times")
        order = [names.index(name) for name in self.names]
        rows = np.array([checked("the command", point, names) for point in points])[:, order]
        # The present positions come first, just before now, so that the times keep rising.
        self._trajectory = self._time + np.array([-1e-9, *times]), np.vstack([self.positions, rows])

    def advance(self, seconds: float) -> None:
        """Let this much time pass."""
        self._time += seconds
        if self._sweep:
            self.positions, self.velocities = self._sweep.state_at(self._time)
            return
        if self._trajectory and seconds:
            times, rows = self._trajectory
            distances = [np.interp(self._time, times, column) for column in rows.T] - self.positions
            self._command = np.clip(distances / seconds, -self._speeds, self._speeds)
        unclamped = self.positions + self._command * seconds
        self.positions = np.clip(unclamped, self._lower, self._upper)
        self.velocities = np.where(self.positions == unclamped, self._command, 0.0)


class _OtherJoints:
    """The robot's moving joints that are not in `chain.joint_names`, such as fingers and wheels.

    An independent joint rests as near to zero as its limits allow. A mimic joint follows its
    leader. Mimic joints are included since robot_state_publisher misses a mimic of a mimic.
    """

    def __init__(self, chain: Chain) -> None:
        tree = core_of(chain).path.tree
        self._resting = {
            name: min(max(0.0, joint.limits.lower), joint.limits.upper)
            for name, joint in tree.joints.items()
        }
        self._drives = {
            name: tree.drives[name]
            for name, joint in tree.joints.items()
            if joint.moves and name not in chain.joint_names
        }

    def appended_to(
        self, names: list[str], positions: list[float], velocities: list[float]
    ) -> tuple[list[str], list[float], list[float]]:
        """The chain's joint state, followed by these joints."""
        position_of = self._resting | dict(zip(names, positions))
        velocity_of = dict(zip(names, velocities))
        positions, velocities = positions.copy(), velocities.copy()
        for driver, multiplier, offset in self._drives.values():
            leader = driver or ""  # a mimic of a fixed joint has none, and stays at its offset
            positions.append(multiplier * position_of.get(leader, 0.0) + offset)
            velocities.append(multiplier * velocity_of.get(leader, 0.0))
        return [*names, *self._drives], positions, velocities
