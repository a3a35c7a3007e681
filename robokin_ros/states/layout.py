"""Where a chain's joints are in the arrays of a joint state message.

A driver sends the same names and array lengths in every message, so this is worked out once.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

from robokin_ros.errors import listed
from robokin_ros.model.tree import Drive, Tree


class JointSample(NamedTuple):
    """The arrays of one `sensor_msgs/JointState`, in its SI units. Any of them may be empty."""

    names: tuple[str, ...]
    positions: Sequence[float]
    velocities: Sequence[float] = ()
    efforts: Sequence[float] = ()


class Layout:
    """The index of each joint in all messages that have `sample`'s names and array lengths.

    `chain` has the names of the chain's joints. `reported` has the joints that any message has
    named so far. A joint that was never reported is computed from the first joint in this message
    that mimics it, which is called its stand-in.
    """

    def __init__(
        self, sample: JointSample, tree: Tree, chain: Collection[str], reported: Collection[str]
    ) -> None:
        names = sample.names
        self.names = names
        self.received = -math.inf
        """When the last such message arrived, in seconds on a steady clock."""
        known = [(index, name) for index, name in enumerate(names) if name in tree.joints]
        self.stand_ins: dict[str, tuple[int, Drive]] = {}
        """By the name of an unreported joint: its stand-in's index and mimic rule."""
        for index, name in known:
            drive = tree.drives[name]
            if drive.driver and drive.driver not in reported and drive.multiplier:
                self.stand_ins.setdefault(drive.driver, (index, drive))
        self._mimicked_at = {index: name for name, (index, _) in self.stand_ins.items()}
        known = [(index, self._mimicked_at.get(index, name)) for index, name in known]
        self.own = [(index, name) for index, name in known if name in chain]
        """The index and name of each of the chain's joints in the message."""
        self.others = [(index, name) for index, name in known if name not in chain]
        """The same for the robot's other joints, which queries about other links need."""

        name_count = len(names)
        position_count = len(sample.positions)
        velocity_count = len(sample.velocities)
        self.fault = ""
        """Why such a message must be dropped; empty if it can be used."""
        if position_count not in (0, name_count) or (velocity_count and not name_count):
            self.fault = (
                f"{name_count} names, but {position_count} positions and {velocity_count} "
                "velocities; have the driver send one name and one position for each joint"
            )
        elif len({name for _, name in self.own}) < len(self.own):
            self.fault = (
                f"a joint is named twice: {listed(names)}; have the driver name each joint once"
            )

        # A short velocity array is used only if it looks like an arm's, with a gripper appended to
        # the names: the chain's joints come first, and it covers them and half of all the names.
        is_arm_first = all(index == place for place, (index, _) in enumerate(self.own))
        covers_arm = max(len(self.own), name_count / 2) <= velocity_count < name_count
        self.has_velocities = velocity_count > 0 and (
            velocity_count == name_count or (is_arm_first and covers_arm)
        )
        self.velocity_fault = ""
        """Why the velocities are ignored although the message has some; otherwise empty."""
        if self.own and velocity_count and not self.has_velocities:
            self.velocity_fault = (
                f"{velocity_count} velocities for {name_count} names cannot be matched to joints"
            )

    def watch(self, names: Collection[str]) -> None:
        """Add these joints to `others`, even if the description lacks them."""
        taken = {name for _, name in self.own + self.others}
        self.others += [
            (index, name)
            for index, name in enumerate(self.names)
            if name in names and name not in taken and index not in self._mimicked_at
        ]

    def resolve_stand_ins(self, sample: JointSample) -> tuple[list[float], list[float]]:
        """The positions and velocities, with each stand-in's converted to the mimicked joint's."""
        positions = list(sample.positions)
        velocities = list(sample.velocities)
        for index, (_, multiplier, offset) in self.stand_ins.values():
            if positions:
                positions[index] = (positions[index] - offset) / multiplier
            if index < len(velocities):
                velocities[index] /= multiplier
        return positions, velocities
