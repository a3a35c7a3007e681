"""The running servo against the open-loop one of the first release, each driving `robokin_sim`."""

import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from driver import cpu_seconds, running
from geometry_msgs.msg import TwistStamped
from rclpy.executors import SingleThreadedExecutor
from report import compare, state
from std_msgs.msg import Float64MultiArray

from robokin_ros.launching.demo_robot import UR5E_START_POSE

OPEN_LOOP = "7336c7f"
BIN = Path(sys.executable).parent
ROBOT = "--ros-args", "-p", "robot_file:=ur5e"
SIM = BIN / "robokin_sim", *ROBOT, "-p", f"initial_positions:={UR5E_START_POSE}"
SERVO = BIN / "robokin_servo", *ROBOT, "-r", "~/commands:=robokin_sim/commands"
SECONDS = 6


def cost_at_250_hz():
    """The servo at 250 Hz, on a circle: medians of five turns of 6 s each"""
    root = Path(__file__).parents[1]
    archive = subprocess.run(
        ["git", "archive", OPEN_LOOP, "robokin_ros", "resource"], cwd=root, capture_output=True
    )
    if archive.returncode:
        state("skipped", f"it needs a git clone with commit {OPEN_LOOP}")
        return
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["tar", "-xC", folder], input=archive.stdout, check=True)
        peer = "env", f"PYTHONPATH={folder}", *SERVO
        turns = np.array([[_turn(SERVO), _turn(peer)] for _ in range(5)])
    (ours, our_speed), (theirs, their_speed) = np.median(turns, axis=0)
    np.testing.assert_allclose(our_speed, their_speed, rtol=0.05)
    compare("CPU per tick, all threads", "us", ours * 1e6, theirs * 1e6, "target: at most 1.5")


def _turn(servo):
    """CPU seconds for each command, and the commands' mean size."""
    context = rclpy.Context()
    rclpy.init(context=context)
    node, speeds = rclpy.create_node("pilot", context=context), []
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    twists = node.create_publisher(TwistStamped, "robokin_servo/twist_cmd", 1)
    node.create_subscription(
        Float64MultiArray, "robokin_sim/commands", lambda m: speeds.append(math.hypot(*m.data)), 100
    )

    def steer():
        message, angle = TwistStamped(), 2 * len(speeds) / 250
        message.twist.linear.y, message.twist.linear.z = (
            0.1 * math.cos(angle),
            -0.1 * math.sin(angle),
        )
        twists.publish(message)

    def spin_until(count):
        deadline = time.monotonic() + 30
        while len(speeds) < count:
            if time.monotonic() > deadline:
                raise RuntimeError("the servo does not command")
            executor.spin_once(0.1)

    node.create_timer(0.01, steer)
    try:
        with running(*SIM), running(*servo) as process:
            spin_until(500)
            before = cpu_seconds(process.pid)
            spin_until(500 + 250 * SECONDS)
            return (cpu_seconds(process.pid) - before) / (250 * SECONDS), np.mean(speeds[500:])
    finally:
        node.destroy_node()
        context.shutdown()
