"""An arm on a free body in MuJoCo, whose odometry is that of one or another of its links."""

import numpy as np
import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from robokin_ros.states import odometry
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

from support.drivers import ramp
from support.references import assert_close
from support.robots import GANTRY, UR5E_FILE, UR_JOINTS, UR_Q, UR_QD, UR_TWIST_BASE, chain_of, joint
from support.ros import joint_state, six, stamp_of, twist_command

MOUNT = joint("mount", "cart", "base_link", "fixed", xyz="0.3 -0.1 0.4", rpy="0.2 0.1 1")
CART = UR5E_FILE.read_text().replace("</robot>", f'<link name="cart"/>{MOUNT}</robot>')


def moving_cart():
    mujoco = pytest.importorskip("mujoco")
    keep_all = '<mujoco><compiler fusestatic="false" discardvisual="false"/></mujoco></robot>'
    spec = mujoco.MjSpec.from_string(CART.replace("</robot>", keep_all))
    for body in spec.bodies[1:]:
        body.explicitinertial, body.mass, body.inertia, body.ipos = True, 1.0, [0.1] * 3, [0] * 3
    spec.body("cart").add_freejoint()
    model = spec.compile()
    data = mujoco.MjData(model)
    data.qpos, data.qvel = (
        [1, 2, 0, 0.8, 0.2, -0.4, 0.4, *UR_Q],
        [0.5, -0.2, 0.1, 0.3, 0.2, -0.9, *UR_QD],
    )
    mujoco.mj_forward(model, data)

    def twist(link, own_axes):
        angular_first, kind = np.zeros(6), mujoco.mjtObj.mjOBJ_XBODY
        mujoco.mj_objectVelocity(model, data, kind, model.body(link).id, angular_first, own_axes)
        return np.roll(angular_first, 3)

    return twist, lambda link: data.body(link).xquat.tolist()


def test_the_twist_over_the_ground_is_mujocos(ros):
    twist_of, quaternion_of = moving_cart()
    over_ground, plain = (ros.listen(f"robokin/twist_{x}", TwistStamped) for x in ("odom", "base"))
    states, odometries = ros.publisher("joint_states", JointState), ros.publisher("odom", Odometry)
    settings = {"base_link": "base_link", "frame_prefix": "r/", "state_timeout": 50}
    ros.start(robot_description=CART, use_odometry=True, **settings)
    ros.status("no twist over the ground: no odometry yet")
    message = Odometry()

    def send():
        odometries.publish(message)
        states.publish(joint_state(message.header.stamp.sec, UR_JOINTS, UR_Q, UR_QD))

    for number, link in enumerate(("cart", "base_link", "base", "forearm_link", "tool0"), start=1):
        message.header.stamp, message.header.frame_id = stamp_of(number), f"odom{number}"
        message.child_frame_id, message.twist.twist = (
            f"r/{link}",
            twist_command(twist_of(link, True)).twist,
        )
        r = message.pose.pose.orientation
        r.w, r.x, r.y, r.z = quaternion_of(link)
        ros.wait(lambda: over_ground and over_ground[-1].header == message.header, send)
        assert_close(six(over_ground[-1].twist), twist_of("tool0", False), 1e-6)

    message.child_frame_id, message.header.stamp = "footprint", stamp_of(9)
    ros.status("child_frame_id: unknown link 'footprint'", meanwhile=send)
    (answer,) = ros.answers(states, joint_state(10, UR_JOINTS, UR_Q, UR_QD), plain)
    assert_close(six(answer.twist), UR_TWIST_BASE, 1e-6)
    assert over_ground[-1].header.stamp.sec < 10


@pytest.mark.parametrize(
    ("changes", "now", "cause"),
    [
        ({}, 0.6, "stale: 0.6 s old"),
        ({"stamp": 10**9}, 0.1, "stale or on another clock: 4.0 s"),
        ({"xyzw": (0, 0, 0, 0)}, 0.1, "not a unit quaternion"),
        ({"twist": [np.nan] * 6}, 0.1, "its twist for vx is nan"),
        ({"link": "finger"}, 0.1, "neither on the chain"),
    ],
)
def test_bad_odometry_gives_no_twist_and_says_why(changes, now, cause):
    tracker = JointTracker(chain_of(GANTRY), TrackerSettings())
    tracker.update(ramp(0), 5 * 10**9, 0.0)
    ground, good = (
        odometry.GroundTwist(tracker),
        odometry.Odometry("o", "base", (0, 0, 1, 0), [1.0] + [0.0] * 5, 0),
    )
    ground.update(good, 0.0)
    assert_close(ground.twist([0.0] * 3, [0.5, 0.0, 0.0], 0.1)[1], [-1.5, 0, 0, 0, 0, 0])
    ground.update(good._replace(**changes), 0.0)
    assert ground.twist([0.0] * 3, [0.0] * 3, now) is None
    assert cause in str(ground.findings(now)[0])
