"""docs/ros.md and the config files, against the running nodes."""

import re

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from rclpy.qos import DurabilityPolicy

from support.robots import ROOT, UR_JOINTS
from support.ros import has_package

PAGE = (ROOT / "docs" / "ros.md").read_text(encoding="utf-8")
SECTIONS = dict(section.split("\n", 1) for section in PAGE.split("\n## "))
FROM_RCLPY = ("qos_overrides.", "use_sim_time", "start_type_description_service")
NODES = {"robokin_node": "robokin", "robokin_servo": "robokin_servo", "robokin_sim": "robokin_sim"}
WITH_ALL_TOPICS = {
    "robokin_node": {"use_odometry": True},
    "robokin_servo": {"workspace_min": [-1.0, -1.0, 0.0]},
}


def documented(command, first_column):
    text = SECTIONS["All nodes"] + SECTIONS[command]
    tables = re.findall(rf"^\| {first_column} \|.*\n.*\n((?:\|.*\n)+)", text, re.M)
    return [
        [cell.strip(" `") for cell in row.split("|")[1:-1]] for row in "".join(tables).splitlines()
    ]


def parameters_of(ros, node):
    """Each parameter's value and descriptor."""
    names = ros.call(
        ListParameters, f"{node}/list_parameters", ListParameters.Request()
    ).result.names
    values = ros.call(
        GetParameters, f"{node}/get_parameters", GetParameters.Request(names=names)
    ).values
    request = DescribeParameters.Request(names=names)
    descriptors = ros.call(DescribeParameters, f"{node}/describe_parameters", request).descriptors
    return dict(zip(names, zip(map(parameter_value_to_python, values), descriptors)))


def own(parameters):
    return {name: pair for name, pair in parameters.items() if not name.startswith(FROM_RCLPY)}


@pytest.mark.parametrize(("command", "node"), NODES.items())
def test_parameters_and_topics_are_as_documented(ros, command, node):
    given = WITH_ALL_TOPICS.get(command, {})
    ros.start(command, **given)
    parameters = parameters_of(ros, node)
    assert {
        name: (value, not about.read_only) for name, (value, about) in own(parameters).items()
    } == {
        name: (given.get(name, yaml.safe_load(default)), live == "yes")
        for name, default, live, _ in documented(command, "parameter")
    }
    for value, about in own(parameters).values():
        assert about.description
        assert bool(about.floating_point_range) == isinstance(value, float)

    rows = documented(command, "topic")
    if command == "robokin_servo":  # it has only its default output's topic
        rows = [row for row in rows if row[0] not in ("~/position_commands", "~/joint_trajectory")]
    expected = {(f"/{name.replace('~', node).lstrip('/')}", *rest[:3]) for name, *rest in rows}

    def endpoints():
        graph, found = ros.node, set()
        for topic, _ in graph.get_topic_names_and_types():
            for way, role, ask in (
                ("in", "subscription", graph.get_subscriptions_info_by_topic),
                ("out", "publisher", graph.get_publishers_info_by_topic),
            ):
                for info in ask(topic):
                    if info.node_name == node and topic not in ("/rosout", "/parameter_events"):
                        qos = info.qos_profile
                        # Discovery does not carry the depth.
                        depth, _ = parameters[f"qos_overrides.{topic}.{role}.depth"]
                        words = f"{qos.reliability.name.lower().replace('_', ' ')}, {depth}"
                        words += ", latched" * (qos.durability == DurabilityPolicy.TRANSIENT_LOCAL)
                        found.add((topic, way, info.topic_type.replace("/msg", ""), words))
        for service, (kind,) in graph.get_service_names_and_types():
            if kind.startswith(("robokin_ros", "std_srvs")):
                found.add((service, "service", kind.replace("/srv", ""), ""))
        return found

    ros.wait(lambda: len(endpoints()) >= len(expected))
    assert endpoints() == expected


def test_the_config_file_shows_every_parameter_at_its_default(ros):
    file = ROOT / "config" / "robokin.yaml"
    defaults = {
        name: yaml.safe_load(default)
        for name, default, *_ in documented("robokin_node", "parameter")
    }
    assert yaml.safe_load(file.read_text())["/**"]["ros__parameters"] == defaults | {
        "use_sim_time": False
    }
    ros.run("robokin_node", "--ros-args", "--params-file", file)
    assert {
        name: value for name, (value, _) in own(parameters_of(ros, "robokin")).items()
    } == defaults


@pytest.mark.skipif(not has_package("diagnostic_aggregator"), reason="no diagnostic_aggregator")
def test_the_aggregator_groups_both_nodes(ros):
    reports = ros.listen("/diagnostics_agg", DiagnosticArray)
    file = ROOT / "config" / "diagnostic_analyzers.yaml"
    ros.run(
        "ros2",
        "run",
        "diagnostic_aggregator",
        "aggregator_node",
        "--ros-args",
        "--params-file",
        file,
    )
    ros.start(robot_file="ur5e")
    ros.start("robokin_servo", remap=["__ns:=/left"], robot_file="ur5e")
    expected = {"/Kinematics", "/Kinematics/robokin", "/Kinematics/left robokin_servo"}
    ros.wait(lambda: reports and {status.name for status in reports[-1].status} >= expected)
    assert not [status for status in reports[-1].status if "Other" in status.name]


def test_the_ur_config_gives_the_controllers_order(ros):
    file = ROOT / "config" / "ur_servo.yaml"
    ros.run("robokin_servo", "--ros-args", "--params-file", file, "-p", "robot_file:=ur5e")
    parameters = parameters_of(ros, "robokin_servo")
    assert set(yaml.safe_load(file.read_text())["/**"]["ros__parameters"]) <= set(parameters)
    assert parameters["joints"][0] == UR_JOINTS
