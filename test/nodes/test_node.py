"""The kinematics node's numbers and its service."""

import math
import sys

import numpy as np
import pytest
from geometry_msgs.msg import Point, PoseStamped, TwistStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from robokin_ros.msg import Jacobian, LinkTwists
from sensor_msgs.msg import JointState
from transforms3d.quaternions import quat2mat
from visualization_msgs.msg import MarkerArray

from robokin_ros.nodes import RobokinNode

from support import robots, textbook
from support.references import Matrices, Pinocchio, assert_close, in_axes
from support.robots import CORPUS, GANTRY, UR5E_FILE, UR_JOINTS, UR_Q, UR_QD, needs_corpus
from support.ros import joint_state, six, xyz

OUTPUTS = {
    "twist_base": TwistStamped,
    "twist_tool": TwistStamped,
    "pose": PoseStamped,
    "jacobian": Jacobian,
    "link_twists": LinkTwists,
}
UR_STATE = joint_state(5.25, UR_JOINTS, UR_Q, UR_QD)


def matrix(message):
    return np.reshape(message.data, (6, -1))


def makers(name, tip):
    return pytest.param(CORPUS / name, tip, marks=needs_corpus, id=name)


@pytest.mark.parametrize(
    ("file", "tip"),
    [
        pytest.param(UR5E_FILE, "tool0", id="bundled"),
        makers("304_ur5e.urdf", "tool0"),
        makers("079_panda.urdf", "panda_link8"),
        makers("040_kinovaGen3.urdf", "EndEffector_Link"),  # continuous joints
        makers("260_m430ia2f.urdf", "tool0"),
        makers("267_m900ib700.urdf", "tool0"),
        makers("050_robotiq2F85.urdf", "right_inner_finger_pad"),  # driven from off the chain
    ],
)
def test_every_output_matches_pinocchio(ros, file, tip):
    reference = Pinocchio(file.read_text())
    inboxes = [ros.listen(f"robokin/{topic}", kind) for topic, kind in OUTPUTS.items()]
    states = ros.publisher("joint_states", JointState)
    ros.start(robot_file=file, tip_link=tip, state_timeout=600)
    names = list(reference.model.names)[1:]
    names = [name for name in names if "mimic" not in reference.matrices.joints[name]]
    samples = np.random.default_rng(0).uniform(-2, 2, (4, 2, len(names)))
    if names == UR_JOINTS:
        samples[0] = UR_Q, UR_QD
    for number, (q, qd) in enumerate(samples):
        state = joint_state(number + 1.5, names[::-1], q[::-1], qd[::-1])
        base, tool, pose, jacobian, links = ros.answers(states, state, *inboxes)
        reference.at(names, q)
        columns = [names.index(name) for name in jacobian.joint_names]
        expected = reference.jacobian(tip)[:, columns]

        assert (base.header.frame_id, tool.header.frame_id) == (links.link_names[0], tip)
        assert_close(six(base.twist), reference.jacobian(tip) @ qd)
        assert_close(six(tool.twist), reference.jacobian(tip, local=True) @ qd)
        assert_close(xyz(pose.pose.position), reference.pose(tip)[:3, 3])
        orientation = pose.pose.orientation
        assert_close(quat2mat([orientation.w, *xyz(orientation)]), reference.pose(tip)[:3, :3])
        assert_close(matrix(jacobian), expected)
        values = np.linalg.svd(expected, compute_uv=False)
        assert_close(jacobian.singular_values, values)
        assert_close(
            [jacobian.manipulability, 1 / jacobian.condition_number],
            [values.prod(), values[-1] / values[0]],
        )
        for link, own, in_base in zip(
            links.link_names, links.in_link_frame, links.in_base_frame, strict=True
        ):
            assert_close(six(own), reference.jacobian(link, local=True) @ qd)
            assert_close(six(in_base), reference.jacobian(link) @ qd)
        for axes, twist in (("", base), (tip, tool)):
            answer = ros.jacobian(expressed_in=axes).jacobian
            assert answer.header == twist.header
            assert_close(matrix(answer) @ qd[columns], six(twist.twist))


@pytest.mark.parametrize(
    ("arm", "topic", "joints"),
    [
        ("planar_rr", "twist_base", 2),
        ("planar_rp", "twist_tool", 2),
        ("cartesian_ppp", "twist_base", 3),
        ("articulated_rr", "twist_base", 2),
    ],
)
def test_the_small_arms_give_their_closed_forms(ros, arm, topic, joints):
    twists = ros.listen(f"robokin/{topic}", TwistStamped)
    ros.start(robot_file=arm)
    q, qd = [0.3, 0.8, 0.5][:joints], [0.7, -0.4, 0.2][:joints]
    state = joint_state(1, ["joint1", "joint2", "joint3"][:joints], q, qd)
    (answer,) = ros.answers(ros.publisher("joint_states", JointState), state, twists)
    assert_close(six(answer.twist), textbook.value_of(textbook.FORMS[arm, topic], q, qd))


def test_the_service_answers_for_any_links_axes_offset_and_state(ros):
    twists = ros.listen("robokin/twist_tool", TwistStamped)
    ros.start(
        robot_file="ur5e", tool_offset=[0.0, 0.0, 0.1], frame_prefix="left/", state_timeout=600
    )
    (twist,) = ros.answers(ros.publisher("joint_states", JointState), UR_STATE, twists)
    assert twist.header.frame_id == "left/tool0"
    reference, latest = Matrices(UR5E_FILE.read_text()), dict(zip(UR_JOINTS, UR_Q))

    def check(request, base, tip, offset, axes, q=latest):
        response = ros.jacobian(**request)
        assert response.success, response.message
        answer = response.jacobian
        assert (answer.base_link, answer.tip_link, answer.header.frame_id) == (
            base,
            tip,
            f"left/{axes}",
        )
        columns = reference.column_formula(base, tip, q, offset)
        expected = in_axes(reference.pose(base, axes, q)[:3, :3], columns)
        assert_close(matrix(answer), expected[:, [UR_JOINTS.index(x) for x in answer.joint_names]])
        return answer

    own = "base_link", "tool0", (0, 0, 0.1)
    check(
        {"joint_state": joint_state(0, ["elbow_joint"], [2])},
        *own,
        "base_link",
        latest | {"elbow_joint": 2},
    )
    assert_close(
        matrix(check({"expressed_in": "left/tool0"}, *own, "tool0")) @ UR_QD, six(twist.twist)
    )
    check(
        {"offset": Point(x=0.2), "expressed_in": "base"},
        "base_link",
        "tool0",
        (0.2, 0, 0.1),
        "base",
    )
    check({"tip_link": "tool0"}, "base_link", "tool0", (0, 0, 0), "base_link")
    check(
        {"tip_link": "shoulder_link", "base_link": "flange"},
        "flange",
        "shoulder_link",
        (0, 0, 0),
        "flange",
    )
    check({"tip_link": "base"}, "base_link", "base", (0, 0, 0), "base_link")


def test_it_works_without_the_native_module(ros):
    code = (
        "import sys; sys.modules['robokin_ros._native'] = None;"
        "from robokin_ros import commands; raise SystemExit(commands.robokin_node())"
    )
    twists = ros.listen("robokin/twist_base", TwistStamped)
    markers = ros.listen("robokin/markers", MarkerArray)
    states = ros.publisher("joint_states", JointState)
    ros.run(sys.executable, "-c", code, "--ros-args", "-p", "robot_file:=ur5e")
    (twist,) = ros.answers(states, UR_STATE, twists)
    assert_close(six(twist.twist), robots.UR_TWIST_BASE, 1e-6)
    ros.wait(lambda: markers, lambda: states.publish(UR_STATE))
    answer = ros.jacobian(joint_state=UR_STATE, expressed_in="tool0").jacobian
    assert_close(matrix(answer) @ UR_QD, robots.UR_TWIST_TOOL, 1e-6)


def test_a_bad_request_names_its_cause(ros):
    describe = ros.describer()
    ros.start(state_timeout=600)
    assert "waiting for a robot description" in ros.jacobian().message
    describe(GANTRY)
    ros.wait(lambda: "no position of 'x' has arrived" in ros.jacobian().message)
    whole = joint_state(0, ["x", "y", "spin"], [0, 0, 0])
    for request, cause in [
        ({"tip_link": "tol0"}, "unknown link 'tol0'; nearest: tool0"),
        ({"base_link": "bas"}, "nearest: base"),
        ({"expressed_in": "finger"}, "cannot use the axes of 'finger'"),
        ({"offset": Point(z=math.nan)}, "offset for z is nan"),
        ({"joint_state": joint_state(0, ["spinn"], [0])}, "unknown joint 'spinn'; nearest: spin"),
        ({"joint_state": joint_state(0, ["x"], [0, 0])}, "1 names but 2 positions"),
        ({"joint_state": joint_state(0, ["x", "x"], [0, 0])}, "twice"),
        ({"joint_state": joint_state(0, whole.name, [0, math.inf, 0])}, "y is inf"),
        ({"joint_state": whole, "tip_link": "finger"}, "no position of 'grip'"),
    ]:
        response = ros.jacobian(**request)
        assert (response.success, list(response.jacobian.data)) == (False, [])
        assert cause in response.message
    assert ros.jacobian(joint_state=whole).success
    states, grip = ros.publisher("joint_states", JointState), joint_state(1, ["grip"], [0.25])
    request = {"joint_state": whole, "tip_link": "finger"}
    ros.wait(lambda: ros.jacobian(**request).success, lambda: states.publish(grip))
    assert_close(matrix(ros.jacobian(**request).jacobian)[:2, 2], [-0.25, 0.1])


def test_only_live_parameters_change_and_only_to_valid_values(ros):
    twists, states = (
        ros.listen("robokin/twist_base", TwistStamped),
        ros.publisher("joint_states", JointState),
    )
    ros.start(robot_description=GANTRY, state_timeout=600)

    def accepts(name, value):
        request = SetParameters.Request(
            parameters=[Parameter(name, value=value).to_parameter_msg()]
        )
        return ros.call(SetParameters, "robokin/set_parameters", request).results[0].successful

    assert not accepts("tip_link", "finger")
    assert not accepts("velocity_source", "guess")
    assert not any(accepts("state_timeout", value) for value in (-1.0, -1, math.nan, "long"))
    assert accepts("velocity_source", "difference")
    ros.connect(states)
    states.publish(joint_state(1, ["x", "y", "spin"], [0, 0, 0], [9, 9, 9]))
    (twist,) = ros.answers(
        states, joint_state(2, ["x", "y", "spin"], [0.5, 0, 0], [9, 9, 9]), twists
    )
    assert_close(six(twist.twist), [0.5, 0, 0, 0, 0, 0])


def test_max_rate_thins_the_output(ros):
    twists, states = (
        ros.listen("robokin/twist_base", TwistStamped),
        ros.publisher("joint_states", JointState),
    )
    ros.start(robot_file="ur5e", max_rate=0.001, state_timeout=600)
    ros.connect(states)
    for stamp in range(1, 21):
        states.publish(joint_state(stamp, UR_JOINTS, UR_Q, UR_QD))
    ros.wait(lambda: twists and ros.jacobian().jacobian.header.stamp.sec == 20)
    assert [twist.header.stamp.sec for twist in twists] == [1]


def test_it_runs_in_a_users_own_executor(ros):
    node = RobokinNode(
        context=ros.context,
        node_name="mine",
        parameter_overrides=[Parameter("robot_file", value="ur5e")],
    )
    ros.callback(node.destroy_node)
    ros.executor.add_node(node)
    twists = ros.listen("mine/twist_base", TwistStamped)
    (twist,) = ros.answers(ros.publisher("joint_states", JointState), UR_STATE, twists)
    assert_close(six(twist.twist), robots.UR_TWIST_BASE, 1e-6)
    assert ros.jacobian("/mine", joint_state=UR_STATE).success
