import numpy as np
import pytest
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from transforms3d.quaternions import quat2mat
from visualization_msgs.msg import Marker, MarkerArray

from robokin_ros import Robot
from robokin_ros.nodes import RobokinNode
from robokin_ros.scene import SceneSettings, make_scene

from support import robots
from support.arms import dh_arm
from support.references import Pinocchio, assert_close
from support.robots import UR_JOINTS, UR_Q, UR_QD
from support.ros import joint_state, xyz

ARROWS = {"tool_linear", "tool_angular", "link_linear", "link_angular"}


def drawn(ros, state, **parameters):
    """The markers to show, by namespace and id, once checked for what RViz complains of."""
    arrays, states = (
        ros.listen("robokin/markers", MarkerArray),
        ros.publisher("joint_states", JointState),
    )
    ros.start(frame_prefix="arm/", **parameters)
    markers = ros.wait(lambda: arrays, lambda: states.publish(state))[0].markers
    by_key = {(marker.ns, marker.id): marker for marker in markers}
    assert len(by_key) == len(markers)
    assert {marker.ns for marker in markers} == {"skeleton", "ellipsoid", "speed", *ARROWS}
    shown = {key: marker for key, marker in by_key.items() if marker.action != Marker.DELETE}
    for marker in shown.values():
        assert marker.header.frame_id in ("arm/base_link", "arm/link0")
        assert (marker.lifetime.sec, marker.lifetime.nanosec // 10**8) == (0, 5)
        assert np.isfinite([xyz(point) for point in (marker.pose.position, *marker.points)]).all()
        assert_close(np.linalg.norm([*xyz(marker.pose.orientation), marker.pose.orientation.w]), 1)
        used = {Marker.LINE_LIST: [0], Marker.TEXT_VIEW_FACING: [2]}.get(marker.type, [0, 1, 2])
        assert np.take(xyz(marker.scale), used).min() > 0
        assert marker.type != Marker.ARROW or len(marker.points) == 2
    return shown


def test_a_moving_arm(ros):
    shown = drawn(
        ros, joint_state(1, UR_JOINTS, UR_Q, UR_QD), robot_file="ur5e", marker_linear_scale=2
    )
    twist = np.array(robots.UR_TWIST_BASE)
    for group, expected in (("tool_linear", 2 * twist[:3]), ("tool_angular", 0.25 * twist[3:])):
        start, end = map(xyz, shown[group, 0].points)
        assert_close(start, robots.UR_POSITION, 1e-6)
        assert_close(np.subtract(end, start), expected, 1e-5)
    assert shown["speed", 0].text.startswith(f"{np.linalg.norm(twist[:3]):.3f} m/s")

    reference = Pinocchio(robots.UR5E_FILE.read_text()).at(UR_JOINTS, UR_Q)
    start, end = map(xyz, shown["link_linear", 3].points)
    assert_close(start, reference.pose("forearm_link")[:3, 3])
    assert_close(np.subtract(end, start), reference.jacobian("forearm_link")[:3] @ UR_QD)
    ellipsoid, linear = shown["ellipsoid", 0], 0.2 * reference.jacobian("tool0")[:3]
    orientation = ellipsoid.pose.orientation
    semi_axes = quat2mat([orientation.w, *xyz(orientation)]) * xyz(ellipsoid.scale) / 2
    assert_close(semi_axes @ semi_axes.T, linear @ linear.T)
    assert ellipsoid.color.g > ellipsoid.color.r


@pytest.mark.parametrize(("velocities", "label"), [([0, 0], "0.000 m/s"), ([], "speed unknown")])
def test_a_singular_planar_arm_at_rest(ros, velocities, label):
    state = joint_state(1, ["joint1", "joint2"], [0, 0], velocities)
    shown = drawn(ros, state, robot_file="planar_rr", velocity_source="message")
    assert not ARROWS & {group for group, _ in shown}
    assert shown["speed", 0].text.startswith(label)
    assert shown["ellipsoid", 0].color.r > 2 * shown["ellipsoid", 0].color.g
    ellipsoid, text = shown["ellipsoid", 0], shown["speed", 0]
    assert ellipsoid.color.a > 0.9
    assert min(xyz(ellipsoid.scale)) > shown["skeleton", 1].scale.x
    assert text.pose.position.z + text.scale.z < -max(xyz(ellipsoid.scale)) / 2


@pytest.mark.parametrize("scale", [0.2, 3.0])
def test_a_small_and_a_large_arm_look_alike(scale):
    arms = dh_arm("ur5e", scale), dh_arm("ur5e", 2 * scale)
    small, large = (make_scene(arm, UR_Q, UR_QD, SceneSettings()) for arm in arms)
    assert_close(large.arrows.vectors, 2 * small.arrows.vectors)
    assert_close(
        [large.width, *large.ellipsoid.radii],
        np.multiply(2, [small.width, *small.ellipsoid.radii]),
    )
    assert 0.1 < small.arrows.lengths[-1] / scale < 0.5
    chosen = make_scene(arms[0], UR_Q, UR_QD, SceneSettings(marker_angular_scale=0.3))
    assert_close(chosen.arrows.lengths[-1], 0.3 * np.linalg.norm(robots.UR_TWIST_BASE[3:]), 1e-6)


def test_slides_do_not_vanish_in_their_ellipsoid():
    scene = make_scene(Robot.from_file("cartesian_ppp").chain(), [0.1] * 3, None, SceneSettings())
    assert scene.ellipsoid.radii.max() < 0.1


def test_each_array_shows_its_own_state(ros):
    arrays = ros.listen("robokin/markers", MarkerArray)
    states = ros.publisher("joint_states", JointState)
    ros.start(robot_description=robots.GANTRY)
    for x, speed in ((0.0, 0.0), (1.0, 0.5), (2.0, 123.0), (1.5, 0.0)):
        state = joint_state(1, ["x", "y", "spin"], [x, 0, 0], [speed, 0, 0])
        ros.wait(
            lambda x=x: arrays and arrays[-1].markers[0].points[-1].x == x,
            lambda state=state: states.publish(state),
        )
        by_key = {(marker.ns, marker.id): marker for marker in arrays[-1].markers}
        assert by_key["speed", 0].text == f"{speed:.3f} m/s\n0.000 rad/s"
        arrow = by_key["tool_linear", 0]
        assert arrow.action == (Marker.ADD if speed else Marker.DELETE)
        assert xyz(arrow.points[1]) == [x + speed, 0, 0]


def test_markers_can_be_turned_off_between_the_halves_of_a_drawing(ros):
    robot = Parameter("robot_description", value=robots.GANTRY)
    node = RobokinNode(context=ros.context, parameter_overrides=[robot])
    ros.callback(node.destroy_node)
    ros.listen("robokin/markers", MarkerArray)
    ros.wait(node._markers.subscribers)
    for step in range(100):  # at 1 kHz, in simulated time
        node._draw([0.0] * 3, None, step / 1000)
        if node._scene:
            break
    assert node._scene
    node.set_parameters([Parameter("marker_rate", value=0.0)])
    node._draw([0.0] * 3, None, (step + 1) / 1000)
    assert node._scene is None
