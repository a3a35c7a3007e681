"""Arms with too few joints and with spare ones, free axes, held joints and other links' axes."""

import numpy as np
import pytest
from transforms3d.euler import euler2mat

from robokin_ros import RobokinError

from support.arms import (
    ELBOW_UP,
    OUTPUTS,
    PERIOD,
    RECORDER,
    UR5E,
    Flaws,
    Rig,
    dh_arm,
    ideal_path,
    ordinary,
    path_error,
)
from support.references import assert_close
from support.robots import GANTRY, chain_of, joint, urdf

SEVEN = [0.3, 0.8, 0.2, -1.4, 0.4, 1.0, 0.1]
SMALL = {
    "three joints": [0, 0.9, -1.4],
    "four joints": [0, 0.9, -1.4, 0.5],
    "five joints": [0, 0.9, -1.4, 1.2, 0.3],
}


def moved(rig):
    return rig.poses()[-1, :3, 3] - rig.poses()[0, :3, 3]


def flawed(count):
    """An ordinary arm whose joints differ by up to a tenth, but make full speed on average."""
    flaws = ordinary(np.random.default_rng(0), count)
    flaws.gains /= flaws.gains.mean()
    return flaws


@pytest.mark.parametrize("shape", SMALL)
@pytest.mark.parametrize("direction", [(0, 1, 0), (-0.6, 0.6, -0.53)])
@pytest.mark.parametrize("output", OUTPUTS[:2])
def test_a_small_arm_makes_the_linear_part(shape, direction, output):
    rig = Rig(dh_arm(shape), SMALL[shape], flawed(len(SMALL[shape])), output=output)
    rig.run(2, [*np.multiply(direction, 0.03), 0, 0, 0])
    assert rig.tool_speeds()[-100:] == pytest.approx(0.03, rel=0.1)
    assert np.linalg.norm(np.cross(moved(rig), direction)) < 0.001
    assert "the orientation gives way" in rig.report()
    assert not rig.said


def test_four_joints_keep_their_pitch_while_the_yaw_gives_way():
    rig = Rig(dh_arm("four joints"), SMALL["four joints"], flawed(4))
    rig.run(2, [-0.02, 0.03, 0.01, 0, 0, 0])
    assert sum(rig.q[1:]) == pytest.approx(0, abs=0.005)
    assert rig.q[0] > 0.2


@pytest.mark.parametrize(
    ("shape", "turn"), [("four joints", [0, 1, 0]), ("five joints", [0, -1, 0])]
)
def test_a_rotation_that_is_possible_is_made(shape, turn):
    chain, twist = dh_arm(shape), [0, 0, 0, *np.multiply(turn, 0.3)]
    rig = Rig(chain, SMALL[shape])
    assert_close(chain.twist(rig.q, rig.run(1, twist)[-1]), twist, 0.05)
    assert_close(chain.twist(rig.q, rig.qd), twist, 0.002)
    assert not rig.said


def test_the_orientation_gives_way_to_a_limit_too():
    q = SMALL["four joints"]
    ranges = np.array(q)[:, None] + np.array([3, 3, 3, 1e-9])[:, None] * [-1, 1]
    rig = Rig(dh_arm("four joints", ranges=ranges), q, flawed(4))
    rig.run(1, [0, 0, 0.03, 0, 0, 0])
    assert_close(moved(rig), [0, 0, 0.027], 0.001)
    assert_close(rig.run(0.5, [0, 0, 0, 0, 0.3, 0])[-1], [0] * 4, 1e-6)
    assert rig.said == {"braking for a position limit"}


def test_one_that_is_not_leaves_the_tool_point_in_place():
    rig = Rig(dh_arm("four joints"), SMALL["four joints"])
    rig.run(1, [0, 0, 0, 0, 0, 0.5])
    assert np.linalg.norm(moved(rig)) < 1e-5
    assert "100% of it is left out" in rig.report()


def test_a_head_turns_though_its_camera_is_off_its_axes():
    joints = joint("pan", "a", "b"), joint("tilt", "b", "c", axis="0 1 0")
    chain = chain_of(urdf("a b c", *joints), offset=(0.05, 0, 0.02))
    assert_close(Rig(chain, (0, 0)).run(0.2, [0, 0, 0, 0, 0, 0.5])[-1], [0.5, 0], 1e-3)


def seven_with_limits(rooms, q=SEVEN):
    ranges = np.array(q)[:, None] + [-3.0, 3.0]
    for index, room in rooms.items():
        ranges[index] = q[index] - room, q[index] + room
    return dh_arm("seven joints", ranges=ranges)


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("rooms", [{0: 1e-9}, {0: 0.1}, {2: 0.05}, {4: 0.02}])
def test_spare_joints_take_over_from_one_at_its_limit(rooms, output):
    chain, twist = seven_with_limits(rooms), [-0.03, 0.1, 0, 0, 0, 0]
    rig = Rig(chain, SEVEN, flawed(7), output=output)
    rig.run(2, twist)
    assert np.linalg.norm(moved(rig)) > 0.18  # of 0.21 m, with joints that make 90% or more
    assert path_error(rig.poses(), ideal_path(chain.pose(SEVEN), twist, 3))[0] < 0.003
    lower, upper = chain.position_limits.T
    assert ((lower <= rig.path) & (rig.path <= upper)).all()
    assert not rig.said
    rig.run(0.8, [0] * 6)
    rest = rig.q
    rig.run(0.5, [0] * 6)
    assert_close(rig.q, rest, 1e-6)


@pytest.mark.parametrize("rooms", [{3: 0.1}, {0: 0.05, 2: 0.05}])
def test_it_comes_to_rest_on_its_line_where_no_way_is_left(rooms):
    chain, twist = seven_with_limits(rooms), [-0.07, 0.07, 0, 0, 0, 0]
    rig = Rig(chain, SEVEN, flawed(7))
    commands = np.array(rig.run(5, twist))
    assert abs(commands[-50:]).max() < 1e-3
    assert abs(np.diff(commands, axis=0)).max() <= 10 * PERIOD + 1e-9
    assert "braking for a position limit" in rig.report()
    assert path_error(rig.poses(), ideal_path(chain.pose(SEVEN), twist, 3))[0] < 0.003


def test_a_free_turn_about_the_drill_lets_it_pass_a_wrists_limit():
    ranges = np.array(ELBOW_UP)[:, None] + np.array([3, 3, 3, 3, 3, 0.05])[:, None] * [-1, 1]
    chain, twist = dh_arm("ur5e", ranges=ranges), [0.1, 0, 0, 0, 0, 9]
    rig = Rig(chain, ELBOW_UP, flawed(6), task_axes=("vx", "vy", "vz", "wx", "wy"))
    rig.run(2, twist, "tool0")
    assert np.linalg.norm(moved(rig)) > 0.18
    assert abs(rig.poses()[:, :3, 2] - chain.pose(ELBOW_UP)[:3, 2]).max() < 0.005
    assert not rig.said
    strict = Rig(chain, ELBOW_UP, flawed(6))
    strict.run(2, [*twist[:5], 0], "tool0")
    assert np.linalg.norm(moved(strict)) < 0.05


@pytest.mark.parametrize("axes", [("vx", "vy", "vz"), ("vz",), ("wx", "wy", "wz"), ("vx", "wz")])
@pytest.mark.parametrize("link", [None, "tool0"])
def test_free_axes_give_the_least_rates_for_the_others(axes, link):
    rows = [("vx", "vy", "vz", "wx", "wy", "wz").index(name) for name in axes]
    twist = np.array([0.03, -0.02, 0.04, 0.1, -0.1, 0.2])
    rig = Rig(UR5E, ELBOW_UP, task_axes=axes, path_gain=0.0)
    command = rig.run(0.3, twist, link)[-1]
    jacobian = UR5E.jacobian(rig.reported, link)[rows]
    assert_close(command, np.linalg.pinv(jacobian) @ twist[rows])
    assert not rig.said


def test_a_wrist_singularity_is_none_for_a_task_of_position():
    rig = Rig(UR5E, [0, -1.6, 1.6, -1.0, 0, 0], flawed(6), task_axes=("vx", "vy", "vz"))
    rig.run(1.5, [0.05, 0.05, -0.05, 0, 0, 0])
    assert_close(moved(rig), [0.07, 0.07, -0.07], 0.004)
    assert not rig.said


def test_a_task_of_position_still_stops_at_the_edge_of_reach():
    q, twist = [0, -0.6, 0.7, -1.67, -1.57, 0], [0.2, 0, 0, 0, 0, 0]
    rig = Rig(UR5E, q, flawed(6), task_axes=("vx", "vy", "vz"))
    assert not np.any(rig.run(6, twist)[-50:])
    assert "stopped at a singularity" in rig.report()
    assert abs(moved(rig)[1:]).max() < 0.003


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_held_joint_stays_and_the_controller_need_not_have_it(output):
    chain, twist = dh_arm("seven joints"), [0, 0.05, 0.05, 0.1, 0, 0]
    rig = Rig(chain, SEVEN, output=output, held_joints=("joint3",))
    names = [name for name in chain.joint_names if name != "joint3"]
    rig.subscribers = [RECORDER._replace(answers={"interface_name": None, "joints": names})]
    assert len(rig.run(1, twist)[-1]) == 6
    assert_close(chain.twist(rig.q, rig.qd), twist, 2e-3)
    assert rig.q[2] == SEVEN[2]
    assert not rig.said


def test_a_held_lift_that_another_moves_is_not_fought():
    rig = Rig(held_joints=("y",))
    for _ in range(200):
        (command,) = rig.run(PERIOD, [0.1, 0, 0, 0, 0, 0])
        rig.q[1] += 0.002
    assert_close(command, [0.1, 0, 0], 1e-3)
    assert not rig.said


def test_an_unknown_held_joint_is_an_error():
    with pytest.raises(RobokinError, match="held_joints: unknown joint 'lift'"):
        Rig(held_joints=("lift",))


def test_a_twist_may_be_in_the_axes_of_a_camera_on_a_head():
    head = joint("pan", "base", "neck") + joint("tilt", "neck", "camera", axis="0 1 0")
    text = GANTRY.replace("</robot>", f'<link name="neck"/><link name="camera"/>{head}</robot>')
    rig, twist = Rig(chain_of(text)), [0.2, 0, 0, 0, 0, 0]
    assert not np.any(list(filter(None, rig.run(0.1, twist, "camera"))))
    assert "cannot use the axes of 'camera': no position of 'pan'" in rig.report()
    rig.others = {"pan": 0.7, "tilt": 0.0}
    assert_close(rig.run(0.2, twist, "camera")[-1], [*euler2mat(0, 0, 0.7)[:2, 0] * 0.2, 0], 1e-3)
    rig.others = {}
    assert rig.run(0.15, twist, "camera")[-1] == [0, 0, 0]
    assert "'pan' is stale" in rig.report()


def test_an_arm_whose_joint_mimics_another_keeps_its_line():
    parallel = '<mimic joint="lift" multiplier="-1"/>'
    joints = (
        joint("turn", "a", "b"),
        joint("lift", "b", "c", axis="0 1 0"),
        joint("level", "c", "d", xyz="0.3 0 0", axis="0 1 0", extra=parallel),
        joint("reach", "d", "e", "prismatic", xyz="0.1 0 0", axis="1 0 0"),
    )
    rig = Rig(chain_of(urdf("a b c d e", *joints)), (0, 0.2, 0), Flaws(0.04, 0.05))
    rig.run(2, [0, 0.05, 0.05, 0, 0, 0])
    assert_close(moved(rig), [0, 0.095, 0.095], 0.003)
