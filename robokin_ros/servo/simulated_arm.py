"""A kinematic arm: it obeys velocities, positions or trajectories, or sweeps by itself."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.arguments import Array, checked
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.model.joint import LARGEST
from robokin_ros.settings import setting


@dataclass
class SimSettings:
    """The parameters of `robokin_sim`."""

    mode: str = setting(
        "commands",
        "commands: obey the command topics. sweep: move by itself.",
        choices=("commands", "sweep"),
    )
    rate: float = setting(250.0, "Joint states per second.", (0.1, 10000.0))
    initial_positions: tuple[float, ...] = setting(
        (), "In the chain's order; empty: as near to zero as the limits allow.", (-LARGEST, LARGEST)
    )


class SimulatedArm:
    """An arm without latency or inertia, which keeps to its limits of position and speed."""

    def __init__(self, chain: Chain, settings: SimSettings) -> None:
        self.names = chain.joint_names
        self._lower, self._upper = chain.position_limits.T
        self._speeds = chain.velocity_limits
        self._sweeps = settings.mode == "sweep"
        self._start: Array = np.clip(0.0, self._lower, self._upper)
        if settings.initial_positions:
            self._start = np.array(
                checked("initial_positions", settings.initial_positions, self.names)
            )
            if ((self._start < self._lower) | (self._start > self._upper)).any():
                raise RobokinError("initial_positions lie outside the joint limits")
        self.positions = self._start
        self.velocities: Array = np.zeros(len(self.names))
        self._command = self.velocities
        self._trajectory: tuple[Array, Array] | None = None  # times, and a row for each
        self._time = 0.0
        # Each joint sweeps to the side with more range, at a frequency of its own.
        above, below = self._upper - self._start, self._start - self._lower
        stroke = [0.2 if joint.type == "prismatic" else 0.7 for joint in core_of(chain).path.joints]
        self._stroke = np.where(above >= below, 1, -1) * np.minimum(
            stroke, np.maximum(above, below)
        )
        paces = 0.7 + 0.13 * (np.arange(len(self.names)) % 7)
        self._pace = np.minimum(paces, self._speeds / np.maximum(abs(self._stroke), 1e-12))

    def command(self, velocities: Sequence[float]) -> None:
        """Like a forward velocity controller's, the command stays in force until the next."""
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
        self._trajectory = self._time + np.array([-1e-9, *times]), np.vstack([self.positions, rows])

    def advance(self, seconds: float) -> None:
        """Let this much time pass."""
        self._time += seconds
        if self._sweeps:
            phase = self._pace * self._time
            self.positions = self._start + self._stroke * (1 - np.cos(phase)) / 2
            self.velocities = self._stroke * self._pace * np.sin(phase) / 2
            return
        if self._trajectory and seconds:
            times, rows = self._trajectory
            way = [np.interp(self._time, times, column) for column in rows.T] - self.positions
            self._command = np.clip(way / seconds, -self._speeds, self._speeds)
        free = self.positions + self._command * seconds
        self.positions = np.clip(free, self._lower, self._upper)
        self.velocities = np.where(self.positions == free, self._command, 0.0)
