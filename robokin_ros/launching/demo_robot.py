"""The robot that the demo simulates. `robokin demo` and demo.launch.py both load it here."""

import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.robot import Robot
from robokin_ros.model.files import parse_xacro_args, read_file, read_urdf_source
from robokin_ros.model.packages import bundled_robots
from robokin_ros.model.tips import candidate_tips, default_tip
from robokin_ros.model.urdf_writer import write_urdf
from robokin_ros.servo.start_pose import start_pose

DEFAULT_ROBOT = "ur5e"

UR5E_START_POSE = [0.0, -1.6, 1.3, -1.6, -1.8, 0.0]
"""The bundled UR5e's start pose, in rad: elbow up, tool down, and clear of singularities."""


class OptionNames(NamedTuple):
    """How the user spells the demo's options, so that an error can name the right one."""

    robot: str
    xacro_args: str
    tip: str


class DemoRobot:
    """A robot file and a chain in it, checked before any node starts, with a start pose.

    Empty text selects the default robot, base or tip. Bad input raises `RobokinError`.
    """

    def __init__(
        self,
        names: OptionNames,
        robot_file: str = "",
        xacro_args: Sequence[str] = (),
        base_link: str = "",
        tip_link: str = "",
        tool_offset: Sequence[float] = (0.0, 0.0, 0.0),
    ) -> None:
        if xacro_args and not robot_file:
            raise RobokinError(f"{names.xacro_args} needs a xacro file; give one as {names.robot}")
        robot_file = robot_file or DEFAULT_ROBOT
        self.tree = read_file(robot_file, parse_xacro_args(xacro_args))
        self.tree.require_values()
        self.warning = ""
        """A warning about the default tip. The nodes log the warnings about the file."""
        if not tip_link:
            try:
                tip_link, self.warning = default_tip(self.tree)
            except RobokinError as error:
                ends = listed(candidate_tips(self.tree) or self.tree.links, most=30)
                raise RobokinError(
                    f"{robot_file}: give the link that carries the tool as {names.tip}; it can be "
                    f"any link that `robokin info` lists, such as {ends}"
                ) from error
        try:
            self.chain = chain = Robot(self.tree).chain(tip_link, base_link or None, tool_offset)
        except RobokinError as error:
            raise RobokinError(f"{robot_file}: {error}") from error
        if not chain.joint_names:
            raise RobokinError(
                f"{robot_file}: no joint moves between {chain.base!r} and {chain.tip!r}, so there "
                f"is nothing to simulate; give another link as {names.tip}"
            )
        path, urdf = read_urdf_source(robot_file, parse_xacro_args(xacro_args))
        self.path: Path = path.absolute()
        self.urdf = urdf or write_urdf(self.tree)
        """The whole description, with xacro expanded. A DH table gives only links and joints."""
        is_ur5e = path == bundled_robots()[DEFAULT_ROBOT]
        self.title = "UR5e" if is_ur5e else listed([self.tree.name or path.stem])
        is_whole_ur5e = is_ur5e and chain.joint_names == self.tree.independent_joints
        self.start_pose = UR5E_START_POSE if is_whole_ur5e else start_pose(chain)
        self.parameters: dict[str, object] = {
            "robot_file": robot_file,
            "xacro_args": shlex.join(xacro_args),
            "base_link": chain.base,
            "tip_link": chain.tip,
            "tool_offset": [float(part) for part in chain.offset],
        }
        """The parameters that give a node this robot and chain."""

    def sim_parameters(self, mode: str) -> dict[str, object]:
        """The parameters of `robokin_sim` in this mode, `commands` or `sweep`."""
        own = {"mode": mode, "initial_positions": self.start_pose, "publish_all_joints": True}
        return self.parameters | own
