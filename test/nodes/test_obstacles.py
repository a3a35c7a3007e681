"""The servo's node with obstacles: its status, its markers, and its refusal to start."""

import pytest
from geometry_msgs.msg import TwistStamped
from robokin_ros.msg import ServoStatus
from sensor_msgs.msg import JointState
from visualization_msgs.msg import Marker, MarkerArray

from support.ros import LATCHED, PATIENCE, twist_command, xyz
from support.shapes import collision, crane_text

pytest.importorskip("coal")


def test_it_rests_above_the_floor_and_shows_the_pair_and_the_box(ros):
    states = ros.listen("joint_states", JointState, 1)
    statuses = ros.listen("robokin_servo/status", ServoStatus, LATCHED)
    arrays = ros.listen("robokin_servo/markers", MarkerArray, 1)
    twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped, 1)
    robot = {"robot_description": crane_text(), "rate": 100}
    ros.start("robokin_sim", initial_positions=[0.0, 0.0, 0.1], **robot)
    servo = ros.start(
        "robokin_servo",
        ["~/position_commands:=robokin_sim/position_commands"],
        output="position",
        avoid_collisions=True,
        workspace_min=[-0.5, -0.4, -0.3],
        workspace_max=[0.3, 0.4, 0.5],
        command_timeout=600,
        state_timeout=600,
        max_following_error=0,
        **robot,
    )
    ros.wait(
        lambda: statuses and "base and tool0 are 10 mm apart" in statuses[-1].message,
        lambda: twists.publish(twist_command([0, 0, -0.05, 0, 0, 0])),
    )
    assert statuses[-1].state == "limited"
    assert "that are kept apart" in servo.output

    def shown(group, kind):
        return next(x for x in arrays[-1].markers if (x.ns, x.type) == (group, kind))

    arrays.clear()
    ros.wait(lambda: arrays and "10 mm" in shown("nearest_pair", Marker.TEXT_VIEW_FACING).text)
    assert min(state.position[2] for state in states) > 0.055
    ends = [xyz(point) for point in shown("nearest_pair", Marker.LINE_LIST).points]
    assert ends == [pytest.approx([0, 0, z], abs=1e-3) for z in (0, 0.01)]
    corners = [tuple(xyz(point)) for point in shown("workspace", Marker.LINE_LIST).points]
    assert len(corners) == 24
    assert set(corners) == {
        (x, y, z) for x in (-0.5, 0.3) for y in (-0.4, 0.4) for z in (-0.3, 0.5)
    }
    assert "x = 0.3: 250 mm" in shown("nearest_wall", Marker.TEXT_VIEW_FACING).text
    assert {marker.header.frame_id for marker in arrays[-1].markers} == {"base"}


def test_a_missing_mesh_ends_the_start_with_one_line(ros):
    description = crane_text(tool0=collision('<mesh filename="package://absent/hand.stl"/>'))
    servo = ros.start("robokin_servo", robot_description=description, avoid_collisions=True)
    assert servo.wait(PATIENCE) == 1
    (line,) = servo.output.splitlines()
    assert "'package://absent/hand.stl' was not found" in line
