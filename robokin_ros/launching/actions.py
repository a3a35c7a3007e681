"""The launch arguments and actions that the launch files share."""

import os
import signal
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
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
from robokin_ros.launching.parameter_files import overrides_file, parameters_in_file
from robokin_ros.model.packages import find_package

# Each of these launch arguments sets the parameter of the same name, unless it is empty.
_PARAMETER_ARGUMENTS = {
    "robot_file": "a URDF, xacro or DH file, a package:// address or a bundled name; "
    "empty: read the robot_description topic",
    "xacro_args": "arguments for a xacro robot_file, as 'name:=value other:=value'",
    "base_link": "the link that velocities are relative to",
    "tip_link": "the link that carries the tool",
    "tool_offset": "the tool point in the tip link's axes, in metres, as '[0, 0, 0.1]'",
    "frame_prefix": "text that is put before a link's name to make its frame_id",
    "use_sim_time": "true takes the time from /clock",
}
OBSTACLE_ARGUMENTS = {
    "avoid_collisions": "true makes the servo keep the description's collision shapes apart",
    "workspace_min": "the lowest corner of a box that the servo keeps the arm in, as '[-1, -1, 0]'",
    "workspace_max": "the highest corner of that box, in metres and in the base link's frame",
}
"""The launch arguments that set the servo's parameters of the same names."""
# The values of launch's own `output` option, which says where a node's log goes.
_LOG_OUTPUTS = ("screen", "log", "both", "own_log", "full")
# The launch arguments whose parameter is a single number.
_NUMBER_ARGUMENTS = ("max_joint_velocity", "linear_scale", "angular_scale")


def description(
    launch_file: str,
    arguments: Sequence[DeclareLaunchArgument],
    start: Callable[[LaunchContext], Any],
) -> LaunchDescription:
    """A launch description that declares the arguments, and then calls `start`.

    Both are in a scoped group, so that our defaults do not leak into a file that includes ours.
    """
    actions = [*arguments, OpaqueFunction(function=start)]
    if not is_included(launch_file):  # an including file has arguments of its own
        names = [declared.name for declared in arguments]
        actions.insert(0, OpaqueFunction(function=_warn_about_unknown_arguments, args=[names]))
    return LaunchDescription([GroupAction(actions)])


def declare(arguments: Mapping[str, str], default: str = "") -> list[DeclareLaunchArgument]:
    """Declare launch arguments, given as a mapping from name to description."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, description in arguments.items()
    ]


def arm_arguments() -> list[DeclareLaunchArgument]:
    """Declare the launch arguments that `arm_node` reads."""
    node_arguments = {
        "params_file": "a YAML file of parameters; launch arguments that are set override it",
        "namespace": "the robot's namespace",
        "node_name": "another name for the node, for a second chain in one namespace",
        "joint_states_topic": "the topic of the joint states; empty: joint_states",
    }
    return declare({**_PARAMETER_ARGUMENTS, **node_arguments})


def tool_offset(context: LaunchContext) -> list[float]:
    """The argument `tool_offset`, in metres. Unset, it is zero."""
    return _parse_point("tool_offset", argument(context, "tool_offset") or "0 0 0")


def params_files(context: LaunchContext) -> list[str]:
    """The path that the argument `params_file` gives, or none if it is empty."""
    if not (path := os.path.expanduser(argument(context, "params_file"))):
        return []
    if not Path(path).is_file():  # launch_ros would only warn, and go on without it
        raise RobokinError(f"params_file: no such file: {path}")
    return [path]


def parameter_values(context: LaunchContext, names: Iterable[str]) -> dict[str, object]:
    """The parameters that these launch arguments set. An empty argument sets none."""
    return {name: _parameter_value(context, name) for name in names if argument(context, name)}


def argument(context: LaunchContext, name: str) -> str:
    """The text of a launch argument, or empty text if it is not set."""
    return str(context.launch_configurations.get(name, ""))


def is_true(context: LaunchContext, name: str) -> bool:
    """The value of a launch argument that must be true or false."""
    text = argument(context, name).lower()
    if text not in ("true", "false", "1", "0"):
        raise RobokinError(f"{name} must be true or false, not {quoted(text)}")
    return text in ("true", "1")


def namespace(context: LaunchContext) -> str:
    """The absolute namespace for our nodes.

    The `namespace` argument goes under any namespace that an including file has pushed. If that
    file pushed its own `namespace` argument, which we inherit, the name counts only once.
    """
    own, pushed = argument(context, "namespace"), argument(context, "ros_namespace")
    outer, inner = ([part for part in text.split("/") if part] for text in (pushed, own))
    if own.startswith("/"):
        outer = []
    is_pushed = any(outer[start : start + len(inner)] == inner for start in range(len(outer)))
    return "/" + "/".join(outer if is_pushed else outer + inner)


def servo_output(context: LaunchContext) -> str:
    """The `output` argument, or empty text if it does not name an output of the servo.

    Many launch files have an `output` argument that says where logs go, and we inherit it.
    """
    text = argument(context, "output")
    return "" if text in _LOG_OUTPUTS else text


def arm_node(
    context: LaunchContext,
    executable: str,
    remappings: Mapping[str, str],
    extra_arguments: Sequence[str] = (),
) -> Node:
    """A node that is configured by the launch arguments of `arm_arguments`.

    `extra_arguments` names further launch arguments that set the parameter of the same name. A
    remapping with an empty target is left out.
    """
    names = (*_PARAMETER_ARGUMENTS, *extra_arguments)
    given = parameter_values(context, (x for x in names if x != "output" or servo_output(context)))
    parameters = [overrides_file(given)] if given else []
    for params_file in params_files(context):
        parameters.insert(0, params_file)
        name = argument(context, "node_name") or executable.removesuffix("_node")
        _warn_about_overrides(f"{namespace(context).rstrip('/')}/{name}", params_file, given)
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


def end_launch_on_failure(launch_file: str, *nodes: Node) -> list[Any]:
    """The nodes, with handlers that end `ros2 launch` with an error if a node fails.

    If another launch file includes ours, there are no handlers, and that launch goes on.
    """

    def on_exit(event: Any, context: LaunchContext) -> None:
        if event.returncode and not context.is_shutdown:
            raise RobokinError(f"{event.process_name} ended with an error; see its log above")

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


def rviz(
    context: LaunchContext, node: Node, node_name: str, remappings: Sequence[tuple[str, str]] = ()
) -> list[Any]:
    """The actions that open RViz for a kinematics node, unless the node ends first."""
    config = find_package("robokin_ros") / "config" / "robokin.rviz"
    ros_arguments = ["--ros-args", "-r", f"__ns:={namespace(context)}"]
    for topic, target in remappings:
        ros_arguments += ["-r", f"{topic}:={target}"]
    if argument(context, "use_sim_time") and is_true(context, "use_sim_time"):
        ros_arguments += ["-p", "use_sim_time:=true"]
    command = [sys.executable, "-m", "robokin_ros.launching.rviz", node_name, str(config)]
    command.append(launch_config.log_dir)
    starter = ExecuteProcess(cmd=command + ros_arguments, name="rviz2", output="screen")
    cancel = SignalProcess(signal_number=signal.SIGUSR1, process_matcher=matches_action(starter))

    def on_exit(_: Any, context: LaunchContext) -> Any:
        return None if context.is_shutdown else [EmitEvent(event=cancel)]

    return [starter, RegisterEventHandler(OnProcessExit(target_action=node, on_exit=on_exit))]


def warn(text: str) -> None:
    """Write a warning to the launch log."""
    get_logger("robokin_ros").warning(text)


def report_error(text: str) -> None:
    """Write an error to the launch log, without ending the launch."""
    get_logger("robokin_ros").error(text)


def _warn_about_unknown_arguments(context: LaunchContext, names: Sequence[str]) -> None:
    """Warn about each `name:=value` on the command line that launch would silently ignore."""
    advice = "Other parameters of the node go in a params_file. " if "params_file" in names else ""
    for word in context.argv:
        name, sign, _ = word.partition(":=")
        if sign and name not in names and not name.startswith("launch-prefix"):
            warn(
                f"{quoted(name)} is ignored, because it is not an argument of this launch file. "
                f"{advice}The arguments are: {', '.join(names)}"
            )


def _warn_about_overrides(node: str, file: str, given: Mapping[str, object]) -> None:
    """Warn about each value in the parameter file that a launch argument overrides."""
    for name, stored in parameters_in_file(node, file).items():
        if name in given and stored not in (given[name], ""):
            warn(
                f"the launch argument {name}:={given[name]} replaces {name}: {quoted(stored)} of "
                f"{file}; if the argument is inherited from an including file, pass it empty"
            )


def _parameter_value(context: LaunchContext, name: str) -> object:
    """A launch argument's value, converted to the type of its parameter."""
    text = argument(context, name)
    if name in ("use_sim_time", "use_odometry", "avoid_collisions"):
        return is_true(context, name)
    if name in ("tool_offset", "workspace_min", "workspace_max"):
        return _parse_point(name, text)
    return _parse_numbers(name, text, 1)[0] if name in _NUMBER_ARGUMENTS else text


def _parse_point(name: str, text: str) -> list[float]:
    """Parse three numbers, as in '[0, 0, 0.1]'."""
    return _parse_numbers(name, text.strip("[] ").replace(",", " "), 3)


def _parse_numbers(name: str, text: str, count: int) -> list[float]:
    """Parse exactly `count` numbers that are separated by spaces."""
    with suppress(ValueError):
        if len(numbers := [float(word) for word in text.split()]) == count:
            return numbers
    expected = f"{count} numbers" if count > 1 else "a number"
    raise RobokinError(f"{name} needs {expected}, not {quoted(text)}")
