"""A command that cannot import something names it, and says how to get it."""

import os
import subprocess
import sys

import numpy as np
import pytest

from support.recordings import states, write_bag

# Python's own finder skips these modules, so the errors are those of a machine without them.
WITHOUT = """
import sys
from importlib.machinery import PathFinder

find = PathFinder.find_spec
PathFinder.find_spec = lambda name, *more: None if name in {absent!r} else find(name, *more)
from robokin_ros import commands
raise SystemExit(commands.{command}())
"""


def error_of(command, *arguments, absent=(), first_on_path=None):
    environment = dict(os.environ)
    if first_on_path:
        environment["PYTHONPATH"] = os.pathsep.join([str(first_on_path), *sys.path])
    code = WITHOUT.format(absent=absent, command=command)
    result = subprocess.run(
        [sys.executable, "-c", code, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=environment,
        timeout=60,
    )
    assert (result.returncode, result.stderr.count("\n")) == (1, 1), result.stderr
    return result.stderr


@pytest.mark.parametrize(
    ("kind", "compression", "module"),
    [("ros1", "LZ4", "lz4"), ("mcap", "STORAGE", "backports.zstd"), ("mcap", None, "rosbags")],
)
def test_a_missing_bag_library_is_not_blamed_on_ros(tmp_path, kind, compression, module):
    if module == "backports.zstd" and sys.version_info >= (3, 14):
        pytest.skip("this Python has zstd built in")
    path = tmp_path / ("run.bag" if kind == "ros1" else "run")
    bag = write_bag(path, kind, states(np.arange(20) / 100), compression)
    error = error_of("robokin", "analyze", bag, "--robot", "ur5e", absent=[module])
    assert error.endswith(f"pip install {module}\n")
    assert "ROS" not in error


@pytest.mark.parametrize(
    ("module", "advice"),
    [
        ("sympy", "run pip install sympy"),
        ("yaml", "run pip install pyyaml"),
        ("robokin_ros.cli.derivation", "robokin_ros is not installed completely"),
    ],
)
def test_a_missing_library_is_named_as_pip_knows_it(module, advice):
    error = error_of("robokin", "derive", "planar_rr", absent=[module, "robokin_ros.msg"])
    assert module.rpartition(".")[2] in error
    assert advice in error
    assert "cmake" not in error


@pytest.mark.parametrize(
    ("absent", "advice"),
    [
        (["rclpy"], "source it and your workspace"),
        (["visualization_msgs"], "rosdep install"),
        (["rclpy._rclpy_pybind11"], "source it and your workspace"),  # as with another Python
        (["robokin_ros.msg"], "install cmake"),
        (["visualization_msgs", "rclpy", "robokin_ros.msg"], "install cmake"),
    ],
)
def test_a_node_without_ros_or_its_messages_says_which(absent, advice):
    error = error_of("robokin_node", absent=absent)
    assert absent[0] in error
    assert advice in error


def test_a_library_that_is_broken_is_not_called_missing(tmp_path):
    (tmp_path / "sympy.py").write_text("raise ImportError('undefined symbol:\\n frob')")
    error = error_of("robokin", "derive", "planar_rr", first_on_path=tmp_path)
    assert "undefined symbol: frob; sympy is installed but does not load" in error


def test_no_package_name_is_guessed_for_an_unknown_module(tmp_path):
    (tmp_path / "sympy.py").write_text("import unheard_of")
    error = error_of("robokin", "derive", "planar_rr", first_on_path=tmp_path)
    assert error.endswith("'unheard_of'; install the Python package that provides it\n")
