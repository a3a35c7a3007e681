"""What the launch files share."""

import atexit
import json
import os
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from launch import LaunchContext
from launch.actions import DeclareLaunchArgument, ExecuteProcess
from launch_ros.actions import Node

from robokin_ros.errors import RobokinError, quoted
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


def argument(context: LaunchContext, name: str) -> str:
    return str(context.launch_configurations.get(name, ""))


def is_true(context: LaunchContext, name: str) -> bool:
    text = argument(context, name).lower()
    if text not in ("true", "false", "1", "0"):
        raise RobokinError(f"{name} must be true or false, not {quoted(text)}")
    return text in ("true", "1")


def arm_node(
    context: LaunchContext, executable: str, topics: Mapping[str, str], numbers: Sequence[str] = ()
) -> Node:
    """A node set up by `arm_arguments`, and by the arguments `numbers` for further parameters.

    `topics` maps topics to the arguments that remap them.
    """
    given = [name for name in (*_PARAMETER_ARGUMENTS, *numbers) if argument(context, name)]
    parameters = (
        [_overrides_file({name: _parameter(context, name) for name in given})] if given else []
    )
    if params_file := os.path.expanduser(argument(context, "params_file")):
        if not Path(params_file).is_file():  # launch_ros would only warn, and go on without it
            raise RobokinError(f"params_file: no such file: {params_file}")
        parameters.insert(0, params_file)
    topics = {"joint_states": "joint_states_topic", **topics}
    remappings = {topic: argument(context, name) for topic, name in topics.items()}
    return Node(
        package="robokin_ros",
        executable=executable,
        name=argument(context, "node_name") or None,
        namespace=argument(context, "namespace") or None,
        parameters=parameters,
        remappings=[(topic, target) for topic, target in remappings.items() if target],
        output="screen",
    )


def rviz(context: LaunchContext, node_name: str) -> ExecuteProcess:
    config = find_package("robokin_ros") / "config" / "robokin.rviz"
    # An including launch file may have pushed a namespace, which ours goes under.
    parts = [argument(context, "ros_namespace"), argument(context, "namespace")]
    parts = parts[1:] if parts[1].startswith("/") else parts
    namespace = "/" + "/".join(part.strip("/") for part in parts if part.strip("/"))
    ros_arguments = ["--ros-args", "-r", f"__ns:={namespace}"]
    if argument(context, "use_sim_time") and is_true(context, "use_sim_time"):
        ros_arguments += ["-p", "use_sim_time:=true"]
    starter = [sys.executable, "-m", "robokin_ros.launching.rviz", node_name, str(config)]
    return ExecuteProcess(cmd=starter + ros_arguments, name="rviz2", output="screen")


def _overrides_file(values: Mapping[str, object]) -> str:
    """Parameters that win over a user's file.

    ROS applies node patterns in the order in which it first met them. Under launch_ros's own
    `/**` these would lose to a file that has `/**` and then the node's name; `/**/*` matches the
    same nodes, and comes last.
    """
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".yaml", delete=False) as file:
        json.dump({"/**/*": {"ros__parameters": values}}, file, ensure_ascii=False)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def _parameter(context: LaunchContext, name: str) -> object:
    text = argument(context, name)
    if name == "use_sim_time":
        return is_true(context, name)
    if name == "tool_offset":
        return _numbers(name, text.strip("[] ").replace(",", " "), 3)
    return text if name in _PARAMETER_ARGUMENTS else _numbers(name, text, 1)[0]


def _numbers(name: str, text: str, count: int) -> list[float]:
    with suppress(ValueError):
        if len(numbers := [float(word) for word in text.split()]) == count:
            return numbers
    expected = f"{count} numbers" if count > 1 else "a number"
    raise RobokinError(f"{name} needs {expected}, not {quoted(text)}")
