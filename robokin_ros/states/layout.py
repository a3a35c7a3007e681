"""What can be used of the joint states that have the same names and array lengths."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from robokin_ros.errors import listed
from robokin_ros.model.tree import Drive, Tree


class JointSample(NamedTuple):
    """What a `sensor_msgs/JointState` holds, less its stamp."""

    names: tuple[str, ...]
    positions: Sequence[float]
    velocities: Sequence[float] = ()
    efforts: Sequence[float] = ()


class Layout:
    def __init__(
        self, sample: JointSample, tree: Tree, chain: Collection[str], reported: Collection[str]
    ) -> None:
        """`reported` are the joints that any message has named. Each of the others is taken
        from the first joint here that mimics it.
        """
        self.names = names = sample.names
        self.received = -math.inf
        known = [(index, name) for index, name in enumerate(names) if name in tree.joints]
        self.stand_ins: dict[str, tuple[int, Drive]] = {}
        for index, name in known:
            drive = tree.drives[name]
            if drive.driver and drive.driver not in reported and drive.multiplier:
                self.stand_ins.setdefault(drive.driver, (index, drive))
        self._standing_in = standing_in = {
            index: driver for driver, (index, _) in self.stand_ins.items()
        }
        known = [(index, standing_in.get(index, name)) for index, name in known]
        self.own = [(index, name) for index, name in known if name in chain]
        self.others = [(index, name) for index, name in known if name not in chain]
        """The robot's joints off the chain, which queries about other links need."""

        count, positions, velocities = len(names), len(sample.positions), len(sample.velocities)
        self.fault = self.doubt = ""
        if positions not in (0, count) or (velocities and not count):
            self.fault = f"{count} names, but {positions} positions and {velocities} velocities"
        elif len({name for _, name in self.own}) < len(self.own):
            self.fault = f"a joint is named twice: {listed(names)}"
        # A short array is plain only as an arm's, to whose names some more were appended.
        is_arm_first = all(index == place for place, (index, _) in enumerate(self.own))
        is_arms = is_arm_first and max(len(self.own), count / 2) <= velocities < count
        self.has_velocities = velocities > 0 and (velocities == count or is_arms)
        if self.own and velocities and not self.has_velocities:
            self.doubt = f"{velocities} velocities for {count} names could be any joints'"

    def watch(self, names: Collection[str]) -> None:
        taken = {name for _, name in self.own + self.others}
        self.others += [
            (index, name)
            for index, name in enumerate(self.names)
            if name in names and name not in taken and index not in self._standing_in
        ]

    def as_drivers(self, sample: JointSample) -> tuple[list[float], list[float]]:
        """The positions and velocities, with each stand-in's turned into its driver's."""
        positions, velocities = list(sample.positions), list(sample.velocities)
        for index, (_, multiplier, offset) in self.stand_ins.values():
            if positions:
                positions[index] = (positions[index] - offset) / multiplier
            if index < len(velocities):
                velocities[index] /= multiplier
        return positions, velocities
