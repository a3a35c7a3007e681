import pickle
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from robokin_ros import RobokinError, Robot
from robokin_ros.kinematics.codegen.program import runner_name

from support import robots
from support.references import (
    Matrices,
    Pinocchio,
    assert_close,
    differenced_jacobian,
    differenced_twist,
    in_axes,
)
from support.robots import GANTRY, UR_Q, UR_QD, chain_of, joint, urdf

pytestmark = pytest.mark.usefixtures("runner")


@pytest.fixture(scope="module")
def ur5e(runner):
    return Robot.from_file("ur5e").chain()


def random_chain(seed):
    """Each runner gets other trees, since recording a tape is slow and is the same for both."""
    rng = np.random.default_rng([seed, runner_name() == "native"])
    text = robots.random_tree(rng)
    base, tip = (f"l{i}" for i in rng.integers(9, size=2))
    chain = chain_of(text, tip, base, offset=rng.uniform(-0.3, 0.3, 3))
    q, qd = rng.uniform(-2, 2, (2, len(chain.joint_names)))
    reference = Matrices(text)

    def pose_at(q, link=tip, offset=chain.offset):
        return reference.pose(base, link, dict(zip(chain.joint_names, q)), offset)

    return chain, q, qd, reference, pose_at


def on_random_seeds(test):
    return settings(max_examples=30)(given(st.integers(0, 2**32))(test))


def test_ur5e_matches_the_makers_description(ur5e):
    assert (ur5e.base, ur5e.tip, list(ur5e.joint_names)) == ("base_link", "tool0", robots.UR_JOINTS)
    assert_close(ur5e.pose(UR_Q)[:3, 3], robots.UR_POSITION, 1e-6)
    assert_close(ur5e.twist(UR_Q, UR_QD), robots.UR_TWIST_BASE, 1e-6)
    assert_close(ur5e.twist(UR_Q, UR_QD, "tool0"), robots.UR_TWIST_TOOL, 1e-6)
    assert_close(ur5e.position_limits[:, 1], np.pi * np.array([2, 2, 1, 2, 2, 2]))
    assert_close(ur5e.velocity_limits, [np.pi] * 6)


def test_base_is_a_link_name_and_not_a_keyword(ur5e):
    flipped = np.multiply(robots.UR_TWIST_BASE, [-1, -1, 1, -1, -1, 1])
    assert_close(ur5e.twist(UR_Q, UR_QD, "base"), flipped, 1e-6)


@on_random_seeds
def test_propagation_column_formula_and_finite_differences_agree(seed):
    chain, q, qd, reference, pose_at = random_chain(seed)
    columns = reference.column_formula(
        chain.base, chain.tip, dict(zip(chain.joint_names, q)), chain.offset
    )
    assert_close(chain.pose(q), pose_at(q))
    assert_close(chain.jacobian(q), columns)
    assert_close(chain.jacobian(q), differenced_jacobian(pose_at, q), 1e-6)
    assert_close(chain.twist(q, qd), columns @ qd)


@on_random_seeds
def test_each_link_has_the_pose_twist_and_axes_of_the_reference(seed):
    chain, q, qd, _, pose_at = random_chain(seed)
    for index, link in enumerate(chain.link_names):
        pose = pose_at(q, link, (0, 0, 0))
        twist = differenced_twist(lambda q, link=link: pose_at(q, link, (0, 0, 0)), q, qd)
        assert_close(chain.link_poses(q)[index], pose)
        assert_close(chain.link_twists(q, qd, "base")[index], twist, 1e-6)
        assert_close(chain.link_twists(q, qd)[index], in_axes(pose[:3, :3], twist), 1e-6)
        assert_close(chain.jacobian(q, link), in_axes(pose[:3, :3], chain.jacobian(q)))
        assert_close(chain.twist(q, qd, link), chain.jacobian(q, link) @ qd)


@on_random_seeds
def test_jacobian_dot_is_the_rate_of_the_jacobian(seed):
    chain, q, qd, _, _ = random_chain(seed)
    for link in (None, chain.tip, chain.link_names[len(chain.link_names) // 2]):
        rate = (chain.jacobian(q + 1e-6 * qd, link) - chain.jacobian(q - 1e-6 * qd, link)) / 2e-6
        assert_close(chain.jacobian_dot(q, qd, link), rate, 1e-6)


@on_random_seeds
def test_a_batch_equals_its_states_one_by_one(seed):
    chain, _, _, _, _ = random_chain(seed)
    rng = np.random.default_rng(seed)
    q, qd = rng.uniform(-2, 2, (2, 3, len(chain.joint_names)))
    six = rng.normal(size=(3, 6))
    calls = {
        **dict.fromkeys(
            ["pose", "link_poses", "jacobian", "singular_values", "manipulability"], (q,)
        ),
        **dict.fromkeys(["twist", "link_twists", "jacobian_dot"], (q, qd)),
        **dict.fromkeys(["joint_torques", "joint_velocities"], (q, six)),
    }
    for name, arguments in calls.items():
        method = getattr(chain, name)
        one_by_one = np.array([method(*row) for row in zip(*arguments)])
        assert_close(method(*arguments), one_by_one, 1e-8)
        assert method(*(a[:0] for a in arguments)).shape == (0, *one_by_one.shape[1:])
    for state in ((q, qd), (q[0], qd[0])):
        separately = chain.pose(state[0]), chain.jacobian(state[0]), chain.link_twists(*state)
        for together, expected in zip(chain.evaluate(*state), separately):
            assert_close(together, expected)


def test_a_large_batch_needs_little_more_memory_than_its_result(ur5e):
    q = np.random.default_rng(0).uniform(-3, 3, (1_000_000, 6))
    tracemalloc.start()
    twists = ur5e.twist(q, UR_QD)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.15 * twists.nbytes
    for row in (0, 4095, 4096, 999_999):
        assert_close(twists[row], ur5e.twist(q[row], UR_QD))


def test_torques_do_the_work_of_the_wrench(ur5e):
    wrench = [1.0, -2.0, 3.0, 0.4, 0.5, -0.6]
    for link, twist in ((None, robots.UR_TWIST_BASE), ("tool0", robots.UR_TWIST_TOOL)):
        assert_close(ur5e.joint_torques(UR_Q, wrench, link) @ UR_QD, np.dot(wrench, twist), 1e-5)


def test_manipulability_suits_any_number_of_joints(ur5e):
    jacobian = Pinocchio(robots.UR5E_FILE.read_text()).at(ur5e.joint_names, UR_Q).jacobian("tool0")
    assert_close(ur5e.manipulability(UR_Q), abs(np.linalg.det(jacobian)))
    assert_close(ur5e.singular_values(UR_Q) ** 2, np.linalg.eigvalsh(jacobian.T @ jacobian)[::-1])
    # For the planar arm, det(J^T J) = (l1 l2 s2)^2 + l1^2.
    expected = np.hypot(0.5 * 0.3 * np.sin(0.7), 0.5)
    assert_close(chain_of(robots.two_link()).manipulability([0.2, 0.7]), expected)


def test_planar_form_is_refused_where_it_would_drop_motion(ur5e):
    with pytest.raises(RobokinError, match="xy plane of 'base_link'"):
        ur5e.planar_jacobian(UR_Q)


def test_states_may_be_mappings_integers_or_single_precision(ur5e):
    expected = ur5e.jacobian([1.0, 2.0, 1.0, 0.0, 1.0, 3.0])
    q = [1, 2, 1, 0, 1, 3]
    by_name = {"gripper": 9, **dict(reversed(list(zip(ur5e.joint_names, q))))}
    for form in (q, tuple(q), by_name, np.float32(q), list(np.float32(q))):
        assert_close(ur5e.jacobian(form), expected, 1e-14)
    for batch in (np.float32([q, q]), by_name | {"elbow_joint": [1, 1]}):
        assert_close(ur5e.jacobian(batch), [expected, expected], 1e-14)


@pytest.mark.parametrize(
    ("q", "cause"),
    [
        ([0.0] * 5, r"needs 6 values \(shoulder_pan_joint"),
        (np.zeros((6, 2)), r"shape \(6, 2\)"),
        (np.zeros((1, 1, 6)), "shape"),
        (0.0, "shape"),
        ([0.0, 0.0, np.nan, 0.0, 0.0, 0.0], "elbow_joint is nan"),
        ([[0.0] * 6, [0.0, np.inf, 0, 0, 0, 0]], "shoulder_lift_joint in row 1 is inf"),
        ([1e308] * 6, "below 1e"),
        (np.array([0, 0, 0, 0, 0, -np.inf]), "wrist_3_joint is -inf"),
        (np.zeros(7), "needs 6 values"),
        ([0, 0, 0, 0, 0, 10**12], "below 1e"),
        ([10**30] * 6, "real numbers"),
        ([True] * 6, "real numbers"),
        (["0"] * 6, "real numbers"),
        ([1j] * 6, "real numbers"),
        (None, "real numbers"),
        ([[0.0] * 6, [0.0]], "unequal|real numbers"),
        ({"elbow_joint": 0}, "lacks shoulder_pan_joint"),
    ],
)
def test_a_bad_state_is_named(ur5e, q, cause):
    for method in (ur5e.pose, ur5e.jacobian, lambda q: ur5e.evaluate(UR_Q, q)):
        with pytest.raises(RobokinError, match=cause):
            method(q)


def test_any_layout_of_an_array_gives_the_same_in_a_new_array(ur5e):
    batch = np.random.default_rng(0).uniform(-3, 3, (70, 6))
    expected = np.array([ur5e.jacobian(row.tolist()) for row in batch])
    unaligned = np.frombuffer(b"x" + batch.tobytes(), offset=1).reshape(70, 6)
    mirrored = batch[::-1, ::-1].copy()[::-1, ::-1]
    for form in (np.asfortranarray(batch), batch.astype(">f8"), unaligned, mirrored):
        assert_close(ur5e.jacobian(form), expected, 1e-14)
        assert_close(ur5e.jacobian(form[3]), expected[3], 1e-14)
    first, second = ur5e.jacobian(batch[0]), ur5e.jacobian(batch[1])
    second[:] = 0
    assert_close(first, expected[0], 0)


def test_other_bad_arguments_are_named(ur5e):
    with pytest.raises(RobokinError, match="differ in length: 2, 3"):
        ur5e.twist(np.zeros((2, 6)), np.zeros((3, 6)))
    with pytest.raises(RobokinError, match="axes must be"):
        ur5e.link_twists(UR_Q, UR_QD, axes="tool0")
    with pytest.raises(RobokinError, match="unknown link 'tol0'; nearest: tool0"):
        ur5e.jacobian(UR_Q, "tol0")
    with pytest.raises(RobokinError, match="offset needs 3"):
        Robot.from_file("ur5e").chain(offset=(0, 1))
    with pytest.raises(RobokinError, match="beyond the prismatic joint 'grip'"):
        chain_of(GANTRY).jacobian([0, 0, 0], "finger")
    with pytest.raises(RobokinError, match="beyond the prismatic joint 'x'"):
        chain_of(GANTRY, base="bridge").jacobian([0, 0], "base")


def test_a_chain_without_joints_is_valid():
    chain = Robot.from_file("ur5e").chain("tool0", "flange")
    assert chain.jacobian([]).shape == (6, 0)
    assert chain.twist([], {}).tolist() == [0] * 6
    assert chain.joint_velocities([], [1, 0, 0, 0, 0, 0]).shape == (0,)
    assert chain.manipulability([]) == 0


def test_joints_run_from_base_to_tip_whichever_way_that_is():
    text = urdf(
        "root a b c d",
        joint("ja", "root", "a"),
        joint("follower", "a", "b", extra='<mimic joint="elsewhere"/>'),
        joint("jc", "b", "c"),
        joint("elsewhere", "root", "d"),
    )
    assert chain_of(text, "c").joint_names == ("ja", "elsewhere", "jc")
    across = chain_of(text, "d", "c")
    assert across.joint_names == ("jc", "ja", "elsewhere")
    assert across.link_names == ("c", "b", "a", "root", "d")


def test_default_links():
    fork = [joint("ja", "root", "a"), joint("jb", "root", "b", "fixed")]
    assert chain_of(urdf("root a b", *fork)).tip == "a"
    assert chain_of(urdf("root a b ur_tool0", *fork, joint("t", "b", "ur_tool0"))).tip == "ur_tool0"
    with pytest.raises(RobokinError, match="candidates: a, c"):
        chain_of(urdf("root a b c", *fork, joint("jc", "b", "c")))


@pytest.mark.parametrize("kind", ["floating", "planar"])
def test_a_free_joint_bounds_the_chain(kind):
    text = urdf("world body arm", joint("free", "world", "body", kind), joint("j", "body", "arm"))
    assert chain_of(text).base == "body"
    with pytest.raises(RobokinError, match=f"{kind} joint 'free'"):
        chain_of(text, base="world")
    with pytest.raises(RobokinError, match=f"{kind} joint 'free'"):
        chain_of(text).jacobian([0], "world")


def test_a_used_chain_can_be_pickled():
    chain = Robot.from_file("planar_rr").chain()
    expected = chain.pose([0.1, 0.2])
    assert_close(pickle.loads(pickle.dumps(chain)).pose([0.1, 0.2]), expected, 0)


def test_names_never_reach_generated_code():
    name = "x0); raise SystemExit #'\""
    chain = chain_of(urdf(["a", name], joint(name, "a", name, xyz="1 0 0")), offset=(2, 0, 0))
    assert_close(chain.twist({name: 0}, {name: 1}, name), [0, 2, 0, 0, 0, 1])


def test_the_library_imports_neither_ros_nor_slow_packages():
    code = (
        "import sys; from robokin_ros.cli.main import main;"
        "main(['jacobian', 'planar_rr', '--q', '0', '1']);"
        "print({'rclpy', 'ament_index_python', 'sympy', 'matplotlib', 'xacro'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("set()\n")


def test_labelled_data_goes_by_its_labels():
    pandas = pytest.importorskip("pandas")
    chain, q = Robot.from_file("ur5e").chain(), np.random.default_rng(0).uniform(-2, 2, (6, 6))
    frame = pandas.DataFrame(q, columns=chain.joint_names)
    shuffled = frame[sorted(chain.joint_names)].assign(time=1.0, note="text")
    for same in (
        shuffled,
        frame.T.sort_index(),
        frame[sorted(chain.joint_names)].add_suffix("_position"),
        [row for _, row in frame[sorted(chain.joint_names)].iterrows()],
        pandas.DataFrame(q),
        frame.set_axis(list("abcdef"), axis=1),
    ):
        assert_close(chain.jacobian(same), chain.jacobian(q))
    assert_close(chain.twist(frame.iloc[2].sort_index(), shuffled.iloc[3]), chain.twist(q[2], q[3]))
    misspelt = frame[sorted(chain.joint_names)].rename(columns={"wrist_3_joint": "wrist3"})
    with pytest.raises(RobokinError, match="has the labels elbow_joint"):
        chain.pose(misspelt)
