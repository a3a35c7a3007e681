import ast

import pytest

from support.private_names import foreign_private_names, imported_names
from support.robots import ROOT

PACKAGE = ROOT / "robokin_ros"
LAYERS = [
    *("errors", "findings", "settings", "tables", "model", "kinematics", "scene", "states"),
    *("collision", "servo", "recordings", "ros", "nodes", "launching", "cli", "import_errors"),
    "commands",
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
# Each of these has a fallback for a library that lacks it.
PRIVATE_NAMES_OF_LIBRARIES = {
    "ros/shortcuts.py": ["node._parameter_overrides"],
}


def imports_of(path):
    return imported_names(ast.parse(path.read_text(encoding="utf-8")))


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
    allowed = PRIVATE_NAMES_OF_LIBRARIES.get(path.relative_to(PACKAGE).as_posix(), [])
    assert foreign_private_names(path.read_text(encoding="utf-8")) == allowed


OWNS_A_PATH = """
class Law:
    def __init__(self):
        self._path = None
"""


@pytest.mark.parametrize(
    ("snippet", "found"),
    [
        ("def f(chain): return chain._path", "chain._path"),
        ("def f(chain: Chain): return chain._path", "chain._path"),
        ("    def f(self, chain: Chain): return chain._path", "chain._path"),
        ("    def f(self): return self._chain._path", "self._chain._path"),
        ("def f(chain): chain._path = None", "chain._path"),
        ("def f(chain): del chain._path", "chain._path"),
        ("def f(law: Law): return law.chain._path", "law.chain._path"),
        ("def f(law: Law): return law._other", "law._other"),
        ("def f(x: Law): return x._path\ndef g(x: Chain): return x._path", "x._path"),
        ("def f(x: Law):\n    def g(x): return x._path", "x._path"),
        ("def f(x: Law): return lambda x: x._path", "x._path"),
        ("def f(x: Law): return [x._path for x in chains]", "x._path"),
        ("def f(chain): return getattr(chain, '_path')", "chain._path"),
        ("def f(chain): return chain._Chain__path", "chain._Chain__path"),
        ("import stop; stop._REPEAT_TIME", "stop._REPEAT_TIME"),
        ("from servo.stop import _REPEAT_TIME as TIME", "servo.stop._REPEAT_TIME"),
        ("from servo._stop import Stop", "servo._stop.Stop"),
        ("import servo._stop", "servo._stop"),
    ],
)
def test_a_foreign_private_name_is_found_even_if_the_module_has_one_like_it(snippet, found):
    assert foreign_private_names(OWNS_A_PATH + snippet) == [found]


@pytest.mark.parametrize(
    "snippet",
    [
        "    def f(self): return self._path, super()._inherited, self.__class__",
        "    def f(self, other: 'Law'): return other._path",
        "    def _make(cls): return cls._path, Law._make",
        "def path_of(law: Law): return law._path",
        "def f(finding): return finding._replace(level=0), finding._fields",
        "from __future__ import annotations",
    ],
)
def test_a_modules_own_private_names_are_allowed(snippet):
    assert foreign_private_names(OWNS_A_PATH + snippet) == []


def test_the_check_fails_for_a_chains_path_in_the_control_law():
    source = (PACKAGE / "servo" / "law.py").read_text(encoding="utf-8")
    assert foreign_private_names(source + "\ndef f(chain): chain._path") == ["chain._path"]


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(PACKAGE)))
def test_every_class_has_a_docstring(path):
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    assert [node.name for node in classes if not ast.get_docstring(node)] == []


def test_rclpys_private_api_has_one_user():
    marks = ("rclpy.impl", ".handle", "_parameter_overrides")
    users = [path.name for path in SOURCES if any(mark in path.read_text() for mark in marks)]
    assert users == ["shortcuts.py"]
