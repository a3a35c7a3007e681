"""A robot's description, loaded and checked."""

import os
import warnings
from collections.abc import Mapping
from typing import Any

from robokin_ros.errors import RobokinError, RobokinWarning
from robokin_ros.kinematics.arguments import VectorLike, checked
from robokin_ros.kinematics.chain import Chain
from robokin_ros.kinematics.path import Path
from robokin_ros.model.dh_reader import read_dh
from robokin_ros.model.files import read_description, read_file
from robokin_ros.model.tips import default_tip
from robokin_ros.model.tree import Tree
from robokin_ros.model.urdf_writer import write_urdf
from robokin_ros.model.urdfpy_reader import read_urdfpy


class Robot:
    """A tree of links and joints. Make one with a `from_` method."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree

    def __repr__(self) -> str:
        return (
            f"<Robot {self.name!r}, {len(self.link_names)} links, {len(self.joint_names)} joints>"
        )

    @classmethod
    def from_file(
        cls, path: str | os.PathLike[str], xacro_args: Mapping[str, object] | None = None
    ) -> "Robot":
        """From a URDF, `.xacro` or DH file, a `package://` address, or a bundled name."""
        return cls._with_warnings(read_file(path, xacro_args))

    @classmethod
    def from_urdf_string(cls, text: str | bytes) -> "Robot":
        return cls._with_warnings(read_description(text, "URDF text"))

    @classmethod
    def from_dh(cls, table: Mapping[str, Any]) -> "Robot":
        """From the mapping that a DH file holds."""
        return cls._with_warnings(read_dh(table, "DH table"))

    @classmethod
    def from_urdfpy(cls, urdf: object) -> "Robot":
        """From a urdfpy or urchin `URDF` object."""
        return cls._with_warnings(read_urdfpy(urdf))

    @property
    def name(self) -> str:
        return self._tree.name

    @property
    def link_names(self) -> tuple[str, ...]:
        return self._tree.links

    @property
    def joint_names(self) -> tuple[str, ...]:
        """The joints that move and mimic no other."""
        return self._tree.independent_joints

    def chain(
        self, tip: str | None = None, base: str | None = None, offset: VectorLike = (0.0, 0.0, 0.0)
    ) -> Chain:
        """The chain between any two links, for the tool point at `offset` in tip axes.

        The default tip is the one link that ends in `tool0`, else the only leaf that moves, else
        the only one with a name such as `ee_link`. The default base is the highest link above the
        tip short of a floating or planar joint.
        """
        if tip is None:
            tip, remark = default_tip(self._tree)
            if remark:
                warnings.warn(remark, RobokinWarning, stacklevel=2)
        self._tree.require_link(tip)
        base = self._tree.default_base(tip) if base is None else base
        self._tree.require_link(base)
        point = checked("offset", offset, ("x", "y", "z"))
        if not isinstance(point, list):
            raise RobokinError(f"offset needs 3 values (x, y, z), but has shape {point.shape}")
        return Chain(Path(self._tree, base, tip, (point[0], point[1], point[2])))

    def to_urdf(self) -> str:
        """The links and joints as URDF, without visuals or inertia."""
        return write_urdf(self._tree)

    @classmethod
    def _with_warnings(cls, tree: Tree) -> "Robot":
        for text in tree.warnings:
            warnings.warn(text, RobokinWarning, stacklevel=3)
        return cls(tree)
