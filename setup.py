"""Build for pip, from the same CMakeLists.txt that colcon uses."""

import os
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import ament_package
from setuptools import find_packages
from skbuild import setup

COMMANDS = ["robokin", "robokin_node", "robokin_servo", "robokin_sim"]
# The generated messages link against these, so they match the versions in pyproject.toml.
ROS_WHEELS = [
    "ros-rclpy[fastrtps]~=9.1.2",
    "ros-diagnostic-msgs~=5.5.1",
    "ros-geometry-msgs~=5.5.1",
    "ros-sensor-msgs~=5.5.1",
    "ros-nav-msgs~=5.5.1",
    "ros-trajectory-msgs~=5.5.1",
    "ros-visualization-msgs~=5.5.1",
]

# pip's isolated build keeps the ROS wheels in a prefix of its own.
prefix = str(Path(ament_package.__file__).parents[4])
os.environ["AMENT_PREFIX_PATH"] = os.environ["CMAKE_PREFIX_PATH"] = prefix
os.environ.setdefault("CMAKE_BUILD_PARALLEL_LEVEL", str(os.cpu_count() or 1))
# An earlier build's CMake cache names such a prefix, which is gone by now.
shutil.rmtree("_skbuild", ignore_errors=True)

setup(
    name="robokin_ros",
    version=ElementTree.parse("package.xml").findtext("version"),
    description="Velocity kinematics for ROS 2 arms",
    long_description=Path("README.md").read_text(encoding="utf-8"),
    long_description_content_type="text/markdown",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["robokin_ros", "robokin_ros.*"]),
    install_requires=["numpy>=1.21", "matplotlib", "pyyaml", "sympy", "transforms3d", "xacro"],
    extras_require={"ros": ROS_WHEELS},
    entry_points={"console_scripts": [f"{name}=robokin_ros.commands:{name}" for name in COMMANDS]},
    cmake_args=[
        "-DBUILD_TESTING=OFF",
        "-DPYTHON_INSTALL_DIR=.",
        f"-DPython3_EXECUTABLE={sys.executable}",
    ],
    # rosidl's own egg-info would look like a second installed copy.
    cmake_process_manifest_hook=lambda files: [f for f in files if ".egg-info" not in f],
)
