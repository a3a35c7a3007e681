"""What the three nodes share: a robot from a file, a parameter or a topic, and a chain in it."""

import shlex
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from std_msgs.msg import String

from robokin_ros.errors import RobokinError, listed, one_line, unknown
from robokin_ros.findings import Finding, Level
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.robot import Robot
from robokin_ros.model.files import parse_xacro_args, read_description, read_file
from robokin_ros.model.joint import LARGEST
from robokin_ros.model.tips import default_tip
from robokin_ros.model.tree import Tree
from robokin_ros.ros import qos
from robokin_ros.ros.graph import node_names
from robokin_ros.ros.parameters import Parameters
from robokin_ros.ros.shortcuts import LowPriorityGroup, undeclared_parameters
from robokin_ros.settings import setting
from robokin_ros.states.descriptions import DescriptionSelector


@dataclass
class ArmSettings:
    robot_file: str = setting(
        "", "A URDF, xacro or DH file, a package:// address or a bundled name."
    )
    xacro_args: str = setting("", "Arguments for a xacro robot_file: name:=value, between spaces.")
    robot_description: str = setting(
        "", "URDF text, used without a robot_file. With neither, the robot_description topic is."
    )
    base_link: str = setting("", "The link that velocities are relative to; empty: the root.")
    tip_link: str = setting("", "The link that carries the tool; empty: tool0, or the only leaf.")
    tool_offset: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0), "The tool point from the tip's origin, in tip axes.", (-LARGEST, LARGEST)
    )
    frame_prefix: str = setting("", "Put before a link's name to make its frame_id.")


def whole_or_destroyed(constructor: Callable[..., None]) -> Callable[..., None]:
    """The caller cannot destroy a node that it never got, whose topics would stay open."""

    @wraps(constructor)
    def construct(node: Node, **options: Any) -> None:
        try:
            constructor(node, **options)
        except Exception:
            with suppress(AttributeError):  # rclpy's own constructor may not have finished
                node.destroy_node()
            raise

    return construct


class ArmNode(Node):
    """A subclass makes its topics, then calls `_load_robot`. It gets each chain in `_use`."""

    def __init__(self, name: str, **options: Any) -> None:
        self._turn = threading.RLock()
        self._is_destroyed = False
        try:
            super().__init__(options.pop("node_name", name), **options)
        except ParameterException as error:  # of rclpy's own use_sim_time
            raise RobokinError(one_line(error)) from error
        self._declared = Parameters(self)
        self._arm = self._declared.declare(ArmSettings)
        if len(self._arm.tool_offset) != 3:
            raise RobokinError(
                f"parameter tool_offset needs 3 numbers, not {self._arm.tool_offset}"
            )
        self._chain: Chain | None = None
        self._descriptions: DescriptionSelector | None = None

    def destroy_node(self) -> None:
        """Waits for a callback that another thread is in. None runs after this."""
        with self._turn:
            if self._is_destroyed:
                return
            self._is_destroyed = True
            try:
                self._finish()
            finally:
                if executor := getattr(self, "executor", None):
                    executor.remove_node(self)
                super().destroy_node()

    def _finish(self) -> None:
        """The last words, while the topics are still open."""

    def _in_turn(self, callback: Callable[..., Any]) -> Callable[..., Any]:
        """Every callback goes through this: not all executors heed callback groups, and none
        keeps callbacks from `destroy_node`.
        """

        @wraps(callback)  # rclpy reads the signature
        def in_turn(*arguments: Any) -> Any:
            with self._turn:
                return None if self._is_destroyed else callback(*arguments)

        return in_turn

    def _steady_timer(self, period: float, callback: Callable[[], None], group: Any = None) -> None:
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(period, self._in_turn(callback), group, clock=clock)

    def _use(self, chain: Chain) -> None:
        """Go on with this chain, or raise a `RobokinError` and change nothing."""
        raise NotImplementedError

    def _load_robot(self) -> None:
        arm = self._arm
        if arm.robot_file:
            try:
                words = shlex.split(arm.xacro_args)
            except ValueError as error:
                raise RobokinError(f"parameter xacro_args: {error}") from error
            self._take(self._chain_in(read_file(arm.robot_file, parse_xacro_args(words))))
        elif arm.xacro_args:
            raise RobokinError("parameter xacro_args needs a robot_file")
        elif arm.robot_description:
            tree = read_description(arm.robot_description, "parameter robot_description")
            self._take(self._chain_in(tree))
        else:
            topic = self.resolve_topic_name("robot_description")
            self._descriptions = descriptions = DescriptionSelector(
                topic, self._chain_in, self._take
            )
            self._steady_timer(
                0.5, lambda: descriptions.check_timeout(time.monotonic()), LowPriorityGroup()
            )
            qos.latched_subscription(
                self, String, "robot_description", self._in_turn(self._on_description)
            )
        for name in undeclared_parameters(self):
            known = self.get_parameters_by_prefix("")
            self.get_logger().warning(f"ignored: {unknown('parameter', name, known)}")

    def _frame_of(self, link: str) -> str:
        return self._arm.frame_prefix + link

    def _link_of(self, frame: str, chain: Chain) -> str | None:
        """For a frame_id with or without the prefix; None for an empty one."""
        link = frame.removeprefix(self._arm.frame_prefix)
        return link if link in core_of(chain).path.tree.joints_below else frame or None

    def _publishers_on(self, topic: str) -> list[str]:
        return node_names(self.get_publishers_info_by_topic(topic))

    def _description_findings(self) -> list[Finding]:
        if self._descriptions is None:
            return []
        return self._descriptions.findings(self._describers)

    def _describers(self) -> list[str]:
        return self._publishers_on(self.resolve_topic_name("robot_description"))

    def _on_description(self, message: String) -> None:
        if self._descriptions:
            self._descriptions.offer(message.data, len(self._describers()) > 1, time.monotonic())
        for finding in self._description_findings():
            if finding.level == Level.ERROR:
                self.get_logger().error(str(finding))
            else:
                self.get_logger().warning(str(finding))

    def _chain_in(self, tree: Tree) -> Chain:
        arm = self._arm
        tip, remark = (arm.tip_link, "") if arm.tip_link else default_tip(tree)
        tree.warnings += [remark] if remark else []
        return Robot(tree).chain(tip, arm.base_link or None, arm.tool_offset)

    def _take(self, chain: Chain) -> None:
        self._use(chain)
        self._chain, tree = chain, core_of(chain).path.tree
        for warning in tree.warnings:
            self.get_logger().warning(warning)
        self.get_logger().info(
            f"robot {tree.name!r}: {chain.base} to {chain.tip}, tool offset {chain.offset}, "
            f"joints {listed(chain.joint_names)}"
        )
