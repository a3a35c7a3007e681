"""What the launch files share."""

import os
import signal
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
)
from launch.event_handlers import OnProcessExit
from launch.events import matches_action
from launch.events.process import SignalProcess
from launch.logging import get_logger, launch_config
from launch_ros.actions import Node

from robokin_ros.errors import RobokinError, quoted
from robokin_ros.launching.parameter_files import overrides_file, stored_for
from robokin_ros.model.packages import find_package

# Arguments that set the parameter of the same name. Left empty, they set nothing.
_PARAMETER_ARGUMENTS = {
    "robot_file": "URDF, xacro or DH file, or a bundled name; empty: the robot_description topic",
    "xacro_args": "arguments for a xacro robot_file, as 'name:=value other:=value'",
    "base_link": "the link that velocities are relative to",
    "tip_link": "the link that carries the tool",
    "tool_offset": "the tool point in tip axes, as '[0, 0, 0.1]'",
    "frame_prefix": "put before link names to make frame ids",
    "use_sim_time": "true or false",
}
_LOG_OUTPUTS = ("screen", "log", "both", "own_log", "full")
_NUMBERS = ("max_joint_velocity",)


def description(
    arguments: Sequence[DeclareLaunchArgument], start: Callable[[LaunchContext], Any]
) -> LaunchDescription:
    """In a group, so that our defaults do not become those of an including file."""
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=start)])])


def declare(arguments: Mapping[str, str], default: str = "") -> list[DeclareLaunchArgument]:
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, description in arguments.items()
    ]


def arm_arguments() -> list[DeclareLaunchArgument]:
    wiring = {
        "params_file": "a parameter file; arguments that are set override it",
        "namespace": "the robot's namespace",
        "node_name": "another name for the node, for a second chain in one namespace",
        "joint_states_topic": "where the joint states are, if not on joint_states",
    }
    return declare({**_PARAMETER_ARGUMENTS, **wiring})


def tool_offset(context: LaunchContext) -> list[float]:
    """The argument `tool_offset`, in metres. Unset, it is zero."""
    text = argument(context, "tool_offset") or "0 0 0"
    return _numbers("tool_offset", text.strip("[] ").replace(",", " "), 3)


def argument(context: LaunchContext, name: str) -> str:
    return str(context.launch_configurations.get(name, ""))


def is_true(context: LaunchContext, name: str) -> bool:
    text = argument(context, name).lower()
    if text not in ("true", "false", "1", "0"):
        raise RobokinError(f"{name} must be true or false, not {quoted(text)}")
    return text in ("true", "1")


def namespace(context: LaunchContext) -> str:
    """In full. Ours goes under one that an including file has pushed, unless that is the same
    argument, which we only inherit.
    """
    own, pushed = argument(context, "namespace"), argument(context, "ros_namespace")
    outer, inner = ([part for part in text.split("/") if part] for text in (pushed, own))
    if own.startswith("/"):
        outer = []
    is_pushed = any(outer[start : start + len(inner)] == inner for start in range(len(outer)))
    return "/" + "/".join(outer if is_pushed else outer + inner)


def servo_output(context: LaunchContext) -> str:
    """Many launch files have an `output` of their own, for where logs go, which we inherit."""
    text = argument(context, "output")
    return "" if text in _LOG_OUTPUTS else text


def arm_node(
    context: LaunchContext, executable: str, remappings: Mapping[str, str], more: Sequence[str] = ()
) -> Node:
    """A node set up by `arm_arguments`, and by the arguments `more` for further parameters."""
    names = [name for name in (*_PARAMETER_ARGUMENTS, *more) if argument(context, name)]
    names = [name for name in names if name != "output" or servo_output(context)]
    given = {name: _parameter(context, name) for name in names}
    parameters = [overrides_file(given)] if given else []
    if params_file := os.path.expanduser(argument(context, "params_file")):
        if not Path(params_file).is_file():  # launch_ros would only warn, and go on without it
            raise RobokinError(f"params_file: no such file: {params_file}")
        parameters.insert(0, params_file)
        name = argument(context, "node_name") or executable.removesuffix("_node")
        _warn_of_replaced(f"{namespace(context).rstrip('/')}/{name}", params_file, given)
    remappings = {"joint_states": argument(context, "joint_states_topic"), **remappings}
    return Node(
        package="robokin_ros",
        executable=executable,
        name=argument(context, "node_name") or None,
        namespace=namespace(context) if argument(context, "namespace") else None,
        parameters=parameters,
        remappings=[(topic, target) for topic, target in remappings.items() if target],
        output="screen",
    )


def watched(launch_file: str, *nodes: Node) -> list[Any]:
    """Where one of them fails, `ros2 launch` of this file ends with an error. A launch that only
    includes it goes on.
    """

    def on_exit(event: Any, context: LaunchContext) -> None:
        if event.returncode and not context.is_shutdown:
            raise RobokinError(f"{event.process_name} has ended with an error; see above")

    if is_included(launch_file):
        return list(nodes)
    handlers = [OnProcessExit(target_action=node, on_exit=on_exit) for node in nodes]
    return [*map(RegisterEventHandler, handlers), *nodes]


def is_included(launch_file: str) -> bool:
    """True if another launch file includes this one, and false if `ros2 launch` names it."""
    file, words = Path(launch_file), sys.argv[1:]
    if {"robokin_ros", file.name} <= set(words):
        return False
    return not any(os.path.isfile(word) and file.samefile(word) for word in words)


def rviz(context: LaunchContext, node: Node, node_name: str) -> list[Any]:
    config = find_package("robokin_ros") / "config" / "robokin.rviz"
    ros_arguments = ["--ros-args", "-r", f"__ns:={namespace(context)}"]
    if argument(context, "use_sim_time") and is_true(context, "use_sim_time"):
        ros_arguments += ["-p", "use_sim_time:=true"]
    command = [sys.executable, "-m", "robokin_ros.launching.rviz", node_name, str(config)]
    command.append(launch_config.log_dir)
    starter = ExecuteProcess(cmd=command + ros_arguments, name="rviz2", output="screen")
    give_up = SignalProcess(signal_number=signal.SIGUSR1, process_matcher=matches_action(starter))

    def on_exit(_: Any, context: LaunchContext) -> Any:
        return None if context.is_shutdown else [EmitEvent(event=give_up)]

    return [starter, RegisterEventHandler(OnProcessExit(target_action=node, on_exit=on_exit))]


def inform(text: str) -> None:
    get_logger("robokin_ros").info(text)


def warn(text: str) -> None:
    get_logger("robokin_ros").warning(text)


def report_error(text: str) -> None:
    get_logger("robokin_ros").error(text)


def _warn_of_replaced(node: str, file: str, given: Mapping[str, object]) -> None:
    for name, stored in stored_for(node, file).items():
        if name in given and stored not in (given[name], ""):
            warn(
                f"the launch argument {name}:={given[name]} replaces {name}: {quoted(stored)} of "
                f"{file}; if it is inherited from an including file, pass it empty"
            )


def _parameter(context: LaunchContext, name: str) -> object:
    text = argument(context, name)
    if name in ("use_sim_time", "use_odometry"):
        return is_true(context, name)
    if name == "tool_offset":
        return tool_offset(context)
    return _numbers(name, text, 1)[0] if name in _NUMBERS else text


def _numbers(name: str, text: str, count: int) -> list[float]:
    with suppress(ValueError):
        if len(numbers := [float(word) for word in text.split()]) == count:
            return numbers
    expected = f"{count} numbers" if count > 1 else "a number"
    raise RobokinError(f"{name} needs {expected}, not {quoted(text)}")
