"""The base of the three nodes: it gets a robot from a file, a parameter or a topic."""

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

_TIMEOUT_CHECK_PERIOD = 0.5  # s; short beside the seconds that a node waits for a fitting robot


@dataclass
class ArmSettings:
    """The parameters that choose the robot, the chain in it, and the tool point."""

    robot_file: str = setting(
        "", "A URDF, xacro or DH file, a package:// address or a bundled name."
    )
    xacro_args: str = setting("", "Arguments for a xacro robot_file, as in 'a:=1 b:=2'.")
    robot_description: str = setting(
        "", "URDF text, used if robot_file is empty. If both are empty, the topic is used."
    )
    base_link: str = setting("", "The link that velocities are relative to; empty: the root.")
    tip_link: str = setting("", "The link that carries the tool; empty: tool0, or the only leaf.")
    tool_offset: tuple[float, ...] = setting(
        (0.0, 0.0, 0.0),
        "The tool point from the tip's origin, in metres, in tip axes.",
        (-LARGEST, LARGEST),
    )
    frame_prefix: str = setting("", "Put before a link's name to make its frame_id.")


def whole_or_destroyed(constructor: Callable[..., None]) -> Callable[..., None]:
    """Decorate a node's `__init__`, so that the node is destroyed if `__init__` raises.

    The caller never gets such a node and cannot destroy it, so its topics would stay open.
    """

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
    """The base class of a node that works on one chain of a robot.

    A subclass creates its topics, wraps each callback in `_in_turn`, and then calls `_load_robot`.
    Its `_use` is called with the chain, and again whenever a new description replaces the chain.
    """

    def __init__(self, name: str, **options: Any) -> None:
        self._callback_lock = threading.RLock()
        self._is_destroyed = False
        try:
            super().__init__(options.pop("node_name", name), **options)
        except ParameterException as error:  # rclpy declares use_sim_time, which may be invalid
            raise RobokinError(one_line(error)) from error
        self._declared = Parameters(self)
        self._arm = self._declared.declare(ArmSettings)
        if len(self._arm.tool_offset) != 3:
            raise RobokinError(
                f"parameter tool_offset needs 3 numbers, not {self._arm.tool_offset}; give x, y "
                "and z in metres, as in [0.0, 0.0, 0.1]"
            )
        self._chain: Chain | None = None
        self._descriptions: DescriptionSelector | None = None

    def destroy_node(self) -> None:
        """Wait for any running callback, then destroy the node. No callback runs afterwards."""
        with self._callback_lock:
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
        """Called by `destroy_node` while the topics are still open, to send any last messages."""

    def _in_turn(self, callback: Callable[..., Any]) -> Callable[..., Any]:
        """Wrap a callback so that it runs under the node's lock, and never after `destroy_node`.

        Callback groups are not enough: some executors ignore them, and they do not keep a callback
        from running during `destroy_node`.
        """

        @wraps(callback)  # rclpy reads the signature
        def in_turn(*arguments: Any) -> Any:
            with self._callback_lock:
                return None if self._is_destroyed else callback(*arguments)

        return in_turn

    def _steady_timer(self, period: float, callback: Callable[[], None], group: Any = None) -> None:
        """Create a timer whose period is in real seconds, even with `use_sim_time`."""
        clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(period, self._in_turn(callback), group, clock=clock)

    def _use(self, chain: Chain) -> None:
        """Start to use this chain. If it does not fit, raise `RobokinError` and change nothing."""
        raise NotImplementedError

    def _load_robot(self) -> None:
        """Read `robot_file` or `robot_description`, or else subscribe to the description topic.

        Call it after all parameters are declared, since it also warns of unknown ones.
        """
        arm = self._arm
        if arm.robot_file:
            try:
                words = shlex.split(arm.xacro_args)
            except ValueError as error:
                raise RobokinError(
                    f"parameter xacro_args: {error}; check its quotes and backslashes"
                ) from error
            self._switch_to(self._chain_in(read_file(arm.robot_file, parse_xacro_args(words))))
        elif arm.xacro_args:
            raise RobokinError(
                "parameter xacro_args needs a robot_file; set robot_file to the xacro file, or "
                "leave xacro_args empty"
            )
        elif arm.robot_description:
            tree = read_description(arm.robot_description, "parameter robot_description")
            self._switch_to(self._chain_in(tree))
        else:
            topic = self.resolve_topic_name("robot_description")
            descriptions = DescriptionSelector(topic, self._chain_in, self._switch_to)
            self._descriptions = descriptions
            self._steady_timer(
                _TIMEOUT_CHECK_PERIOD,
                lambda: descriptions.check_timeout(time.monotonic()),
                LowPriorityGroup(),
            )
            qos.latched_subscription(
                self, String, "robot_description", self._in_turn(self._on_description)
            )
        for name in undeclared_parameters(self):
            known = self.get_parameters_by_prefix("")
            self.get_logger().warning(f"ignored: {unknown('parameter', name, known)}")

    def _frame_of(self, link: str) -> str:
        """A link's `frame_id`."""
        return self._arm.frame_prefix + link

    def _link_of(self, frame: str, chain: Chain) -> str | None:
        """The link that a `frame_id` names, with or without `frame_prefix`; None if it is empty.

        An unknown frame is returned as it is, so that the caller's error shows it.
        """
        link = frame.removeprefix(self._arm.frame_prefix)
        return link if link in core_of(chain).path.tree.joints_below else frame or None

    def _publishers_on(self, topic: str) -> list[str]:
        """The names of the nodes that publish on a topic."""
        return node_names(self.get_publishers_info_by_topic(topic))

    def _description_findings(self) -> list[Finding]:
        if self._descriptions is None:
            return []
        return self._descriptions.findings(self._description_publishers)

    def _description_publishers(self) -> list[str]:
        return self._publishers_on(self.resolve_topic_name("robot_description"))

    def _on_description(self, message: String) -> None:
        if self._descriptions:
            has_several_publishers = len(self._description_publishers()) > 1
            self._descriptions.offer(message.data, has_several_publishers, time.monotonic())
        for finding in self._description_findings():
            if finding.level == Level.ERROR:
                self.get_logger().error(str(finding))
            else:
                self.get_logger().warning(str(finding))

    def _chain_in(self, tree: Tree) -> Chain:
        """The chain that the parameters choose in a robot. Raises `RobokinError` if none fits."""
        arm = self._arm
        tip = arm.tip_link
        if not tip:
            tip, warning = default_tip(tree)
            if warning:
                tree.warnings.append(warning)
        return Robot(tree).chain(tip, arm.base_link or None, arm.tool_offset)

    def _switch_to(self, chain: Chain) -> None:
        """Use a new chain, and log what it is and any warnings about its description."""
        self._use(chain)
        self._chain = chain
        tree = core_of(chain).path.tree
        for warning in tree.warnings:
            self.get_logger().warning(warning)
        self.get_logger().info(
            f"robot {tree.name!r}: {chain.base} to {chain.tip}, tool offset {chain.offset}, "
            f"joints {listed(chain.joint_names)}"
        )
