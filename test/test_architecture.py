import ast
import re

import pytest

from support.robots import ROOT

PACKAGE = ROOT / "robokin_ros"
LAYERS = [
    *("errors", "findings", "settings", "model", "kinematics", "scene", "states", "servo"),
    *("recordings", "ros", "nodes", "launching", "cli", "commands"),
]
SOURCES = sorted(path for path in PACKAGE.rglob("*.py") if path != PACKAGE / "__init__.py")
ROS = (
    "rclpy",
    "rcl_",
    "launch",
    "ament",
    "builtin_interfaces",
    "robokin_ros.msg",
    "robokin_ros.srv",
)


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "a relative import would escape these tests"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(PACKAGE)))
def test_imports_point_one_way_and_only_three_folders_import_ros(path):
    layer = path.relative_to(PACKAGE).with_suffix("").parts[0]
    for name in imports_of(path):
        top, inner, *_ = [*name.split("."), ""]
        if name.startswith(ROS) or top.endswith("_msgs"):
            assert layer in ("ros", "nodes", "launching"), name
        elif top == "robokin_ros":
            assert LAYERS.index(inner) <= LAYERS.index(layer), name


@pytest.mark.parametrize("path", sorted((PACKAGE / "ros").rglob("*.py")), ids=lambda x: x.name)
def test_the_ros_folder_imports_nothing_with_a_robot_in_it(path):
    layers = {name.split(".")[1] for name in imports_of(path) if name.startswith("robokin_ros.")}
    assert layers <= {"errors", "findings", "settings", "ros"}


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(PACKAGE)))
def test_no_module_reaches_into_anothers_private_names(path):
    nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own = {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    used = {a.attr for a in attributes if ast.unparse(a.value) not in ("self", "cls", "super()")}
    used |= {name.rpartition(".")[2] for name in imports_of(path)}
    of_named_tuples = {"_fields", "_replace"}
    assert not {name for name in used - own - of_named_tuples if re.match("_[^_]", name)}


def test_rclpys_private_api_has_one_user():
    marks = ("rclpy.impl", ".handle", "_parameter_overrides")
    users = [path.name for path in SOURCES if any(mark in path.read_text() for mark in marks)]
    assert users == ["shortcuts.py"]
