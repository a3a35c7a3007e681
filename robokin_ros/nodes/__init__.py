"""The three ROS nodes. They translate messages, and leave the decisions to the other folders.

Each class takes the keyword arguments of `rclpy.node.Node`, and runs in any executor.
"""

from robokin_ros.nodes.kinematics_node import RobokinNode
from robokin_ros.nodes.servo_node import ServoNode
from robokin_ros.nodes.sim_node import SimNode

__all__ = ["RobokinNode", "ServoNode", "SimNode"]
