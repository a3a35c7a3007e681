"""Build for pip, from colcon's CMakeLists.txt; without a toolchain, as plain Python."""

import os
import shutil
import sys
from pathlib import Path
from xml.etree import ElementTree

import setuptools

sys.path.insert(0, "cmake")
from pip_backend import can_build_messages

COMMANDS = ["robokin", "robokin_node", "robokin_servo", "robokin_sim"]
# The generated messages link against these, so they match the versions in cmake/pip_backend.py.
ROS_WHEELS = [
    "ros-rclpy[fastrtps]~=9.1.2",
    "ros-diagnostic-msgs~=5.5.1",
    "ros-geometry-msgs~=5.5.1",
    "ros-sensor-msgs~=5.5.1",
    "ros-nav-msgs~=5.5.1",
    "ros-std-srvs~=5.5.1",
    "ros-trajectory-msgs~=5.5.1",
    "ros-visualization-msgs~=5.5.1",
]

PACKAGES = setuptools.find_packages(include=["robokin_ros", "robokin_ros.*"])
ABOUT = {
    "name": "robokin_ros",
    "version": ElementTree.parse("package.xml").findtext("version"),
    "description": "Velocity kinematics for ROS 2 arms",
    "long_description": Path("README.md").read_text(encoding="utf-8"),
    "long_description_content_type": "text/markdown",
    "license": "Apache-2.0",
    "python_requires": ">=3.10",
    "install_requires": ["numpy>=1.21", "matplotlib", "openpyxl", "pyyaml", "sympy", "xacro"],
    "extras_require": {
        "ros": ROS_WHEELS,
        "bags": ["rosbags>=0.11.7"],
        "collisions": ["coal>=3.0.1", "scipy"],
    },
    "entry_points": {"console_scripts": [f"{x}=robokin_ros.commands:{x}" for x in COMMANDS]},
}


def build_with_cmake():
    import ament_package
    import skbuild

    # pip's isolated build keeps the ROS wheels in a prefix of its own.
    prefix = str(Path(ament_package.__file__).parents[4])
    os.environ["AMENT_PREFIX_PATH"] = os.environ["CMAKE_PREFIX_PATH"] = prefix
    os.environ.setdefault("CMAKE_BUILD_PARALLEL_LEVEL", str(os.cpu_count() or 1))
    # An earlier build's CMake cache names such a prefix, which is gone by now.
    shutil.rmtree("_skbuild", ignore_errors=True)
    skbuild.setup(
        **ABOUT,
        packages=PACKAGES,
        cmake_args=[
            "-DBUILD_TESTING=OFF",
            "-DPYTHON_INSTALL_DIR=.",
            f"-DPython3_EXECUTABLE={sys.executable}",
        ],
        # rosidl's own egg-info would look like a second installed copy.
        cmake_process_manifest_hook=lambda files: [f for f in files if ".egg-info" not in f],
    )


def build_plain():
    setuptools.setup(
        **ABOUT,
        packages=[*PACKAGES, "robokin_ros.resource"],
        package_dir={"robokin_ros.resource": "resource"},
        package_data={"robokin_ros": ["py.typed"], "robokin_ros.resource": ["*.*"]},
    )


if can_build_messages():
    build_with_cmake()
else:
    build_plain()
