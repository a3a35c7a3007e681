"""MuJoCo simulates the UR5e, publishes its joint states, and obeys the servo over DDS.

The simulation takes one step for each new command, so a busy machine only makes it slower. To the
servo that is a slow arm, and on a very busy machine a stalled one, so it is told not to mind.
"""

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from robokin_ros.msg import LinkTwists
from sensor_msgs.msg import JointState

from robokin_ros import Servo
from robokin_ros.nodes.servo_outputs import TOPICS

from support.arms import ELBOW_UP, LINE, UR5E
from support.references import assert_close
from support.robots import UR5E_FILE, UR_JOINTS
from support.ros import joint_state, six, twist_command

mujoco = pytest.importorskip("mujoco")

STEP = 0.004
SUBSTEPS = 4
STIFFNESS = 10_000  # N m / rad; the tool sags by about 2 mm
DIRECTION = np.array(LINE[:3]) / np.linalg.norm(LINE)
OFF_PATH = 3e-3  # m; a busy machine makes the arm jerk, which can take it 1 mm off


def simulation(description, q=ELBOW_UP, output="velocity"):
    keep_all = '<mujoco><compiler fusestatic="false" discardvisual="false"/></mujoco></robot>'
    spec = mujoco.MjSpec.from_string(description.replace("</robot>", keep_all))
    spec.option.timestep = STEP / SUBSTEPS
    spec.option.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    # Without MuJoCo's own limits and contacts, only the servo keeps the arm in range.
    spec.option.disableflags = mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    for body in spec.bodies:
        body.gravcomp = float(output == "velocity")
        if body.geoms:  # the bundled arm has no inertia of its own
            body.explicitinertial, body.mass, body.inertia = True, 2.0, [0.02] * 3
            body.ipos = [0, 0, 0]
    for name in UR_JOINTS:
        spec.joint(name).actfrclimited = mujoco.mjtLimited.mjLIMITED_FALSE
        actuator = spec.add_actuator(target=name, trntype=mujoco.mjtTrn.mjTRN_JOINT)
        if output == "velocity":
            actuator.set_to_velocity(kv=5000)
        else:
            actuator.set_to_position(kp=STIFFNESS, kv=0.04 * STIFFNESS)
    model = spec.compile()
    data = mujoco.MjData(model)
    data.qpos, data.time = q, 1.0
    if output != "velocity":  # it settles under its load, as the servo finds a real arm
        data.ctrl = q
        mujoco.mj_step(model, data, 1000)
    mujoco.mj_forward(model, data)
    return model, data


class Physics:
    def __init__(self, ros, description, q=ELBOW_UP, output="velocity"):
        self.ros, self.output = ros, output
        self.model, self.data = simulation(description, q, output)
        self.start, self.has_started = self.data.body("tool0").xpos.copy(), False

        # Like a controller, keep only the newest: a slowed test would otherwise obey a backlog.
        self.commands = ros.listen(
            TOPICS[output][0].replace("~", "robokin_servo"), TOPICS[output][1], 1
        )
        kinds = {"twist_base": TwistStamped, "twist_tool": TwistStamped, "link_twists": LinkTwists}
        self.answers = [ros.listen(f"robokin/{topic}", kind, 1) for topic, kind in kinds.items()]
        self.states = ros.publisher("joint_states", JointState)
        self.twists = ros.publisher("robokin_servo/twist_cmd", TwistStamped)
        ros.start(robot_description=description)
        patience = {"command_timeout": 600, "state_timeout": 600, "max_following_error": 0}
        patience["watchdog"] = False
        ros.start("robokin_servo", robot_description=description, output=output, **patience)

    def drive(self, twist, seconds, frame=""):
        """Tool and joint positions, step by step. Checks the twists on the way."""
        message, tool, joints = twist_command(twist, frame), [], []
        for step in range(round(seconds / STEP)):
            state = joint_state(self.data.time, UR_JOINTS, self.data.qpos, self.data.qvel)

            def send(state=state):
                self.states.publish(state)
                self.twists.publish(message)

            answers = self.ros.answers(self.states, state, *self.answers)
            if step % 10 == 0:
                self._check(*answers)
            for inbox in (self.commands, *self.answers):
                inbox.clear()
            self.ros.wait(
                lambda: self.commands and (self.has_started or any(self._control())), send
            )
            self.data.ctrl, self.has_started = self._control(), True
            mujoco.mj_step(self.model, self.data, SUBSTEPS)
            mujoco.mj_forward(self.model, self.data)
            tool.append(self.data.body("tool0").xpos.copy())
            joints.append(self.data.qpos.copy())
        return np.array(tool), np.array(joints)

    def _control(self):
        command = self.commands[-1]
        if self.output != "trajectory":
            return command.data
        assert (command.joint_names, command.header.stamp.sec) == (UR_JOINTS, 0)
        times = [point.time_from_start.nanosec / 1e9 for point in command.points]
        rows = np.transpose([point.positions for point in command.points])
        return [np.interp(STEP, times, row) for row in rows]

    def velocity(self, link, own_axes):
        angular_first = np.zeros(6)
        body, kind = self.model.body(link).id, mujoco.mjtObj.mjOBJ_XBODY
        mujoco.mj_objectVelocity(self.model, self.data, kind, body, angular_first, own_axes)
        return np.roll(angular_first, 3)

    def _check(self, base, tool, links):
        assert_close(six(base.twist), self.velocity("tool0", False), 1e-6)
        assert_close(six(tool.twist), self.velocity("tool0", True), 1e-6)
        assert len(links.link_names) == 9
        for link, own, in_base in zip(links.link_names, links.in_link_frame, links.in_base_frame):
            assert_close(six(own), self.velocity(link, True), 1e-6)
            assert_close(six(in_base), self.velocity(link, False), 1e-6)


def along_and_off_line(tool):
    """How far the tool got in DIRECTION, and its largest distance from that line."""
    moved = np.subtract(tool, tool[0])
    along, off = moved[-1] @ DIRECTION, np.linalg.norm(np.cross(moved, DIRECTION), axis=1).max()
    print(f"{along:.4f} m along the line, at most {off * 1000:.3f} mm off it")
    return along, off


def in_simulated_time(twist, seconds, link=None):
    """The tool's positions, with the servo on the simulation's clock and no DDS between."""
    model, data = simulation(UR5E_FILE.read_text())
    servo, tool = Servo(UR5E), []
    for _ in range(round(seconds / STEP)):
        servo.set_state(data.qpos, data.time)
        servo.set_twist(twist, data.time, link)
        data.ctrl = servo.step(data.time)
        mujoco.mj_step(model, data, SUBSTEPS)
        mujoco.mj_forward(model, data)
        tool.append(data.body("tool0").xpos.copy())
    assert_close(UR5E.jacobian(data.qpos, link) @ data.qvel, twist, 0.01)
    return np.array(tool)


def test_in_simulated_time_the_path_is_kept_to_within_a_millimetre():
    along, off_line = along_and_off_line(in_simulated_time(LINE, 3.05))
    assert 0.3 < along < 0.306
    assert off_line < 1e-3
    tool = in_simulated_time([0.0, 0.0, 0.0, 0.3, -0.2, 0.3], 1.5, "tool0")
    assert np.linalg.norm(tool - tool[0], axis=1).max() < 1e-3


def test_a_commanded_line_is_kept_to(ros):
    tool, _ = Physics(ros, UR5E_FILE.read_text()).drive(LINE, 3.05)
    along, off_line = along_and_off_line(tool)
    assert 0.3 < along < 0.306
    assert off_line < OFF_PATH


@pytest.mark.parametrize("output", ["position", "trajectory"])
def test_position_actuators_under_gravity_keep_to_the_line(ros, output):
    physics = Physics(ros, UR5E_FILE.read_text(), output=output)
    tool = np.zeros((0, 3))
    while len(tool) < 2000 and not (tool @ DIRECTION > 0.3).any():
        tool = np.vstack([tool, physics.drive(LINE, 0.2)[0] - physics.start])
    off_line = np.linalg.norm(np.cross(tool, DIRECTION), axis=1).max()
    print(f"{output}: at most {off_line * 1000:.2f} mm off the line, in {STEP * len(tool):.1f} s")
    assert tool[-1] @ DIRECTION > 0.3
    assert off_line < OFF_PATH


def test_a_pure_rotation_leaves_the_tool_point_in_place(ros):
    physics = Physics(ros, UR5E_FILE.read_text())
    twist = [0, 0, 0, 0.3, -0.2, 0.3]
    tool, _ = physics.drive(twist, 1.5, "tool0")
    drift = np.linalg.norm(tool - tool[0], axis=1).max()
    print(f"the tool point moved by at most {drift * 1000:.3f} mm")
    assert drift < OFF_PATH
    assert_close(physics.velocity("tool0", True), twist, 0.01)


def test_at_the_edge_of_its_reach_it_comes_to_rest_on_its_line(ros):
    physics = Physics(ros, UR5E_FILE.read_text(), [0.0, -0.5, 0.7, -1.8, -1.57, 0.0])
    tool, joints = physics.drive([0.3, 0, 0, 0, 0, 0], 2.0)
    assert 0.05 < joints[:, 2].min() < 0.15  # the elbow is all but straight
    assert abs(physics.data.qvel).max() < 1e-3
    assert abs(tool - tool[0])[:, 1:].max() < 0.002
    assert abs(np.diff(joints, axis=0)).max() / STEP < 1.01


def test_it_stops_short_of_a_joint_limit_and_moves_back(ros):
    wide = 'lower="-6.283185307179586" upper="6.283185307179586"'
    physics = Physics(ros, UR5E_FILE.read_text().replace(wide, 'lower="-0.2" upper="0.2"', 1))
    _, towards = physics.drive([0, 0.4, 0, 0, 0, 0], 3.0)  # it nears the limit slowly if it is late
    print(f"stopped at {towards[:, 0].max():.4f} rad")
    assert 0.19 < towards[:, 0].max() < 0.2
    _, back = physics.drive([0, -0.4, 0, 0, 0, 0], 0.5)
    assert back[-1, 0] < 0.1
