import numpy as np
import pytest

from robokin_ros import Robot
from robokin_ros.kinematics.singularity import NEAR_SINGULAR

from support import robots
from support.references import assert_close, differenced_jacobian
from support.robots import UR_Q, UR_QD

pytestmark = pytest.mark.usefixtures("runner")

HALF = np.pi / 2


def arm(*rows, scale=1.0):
    joints = [
        {"type": "revolute", "alpha": alpha, "a": a * scale, "d": d * scale} for alpha, a, d in rows
    ]
    return Robot.from_dh({"convention": "standard", "units": "m", "joints": joints}).chain()


TWO = [(0, 0.5, 0), (0, 0.3, 0)]
FOUR = [(HALF, 0, 0.1), (0, 0.3, 0), (0, 0.3, 0), (0, 0.15, 0)]
PLANAR_FOUR = [(0, 0.3, 0)] * 4
SEVEN = [
    (-HALF, 0, 0.36),
    (HALF, 0, 0),
    (HALF, 0, 0.42),
    (-HALF, 0, 0),
    (-HALF, 0, 0.4),
    (HALF, 0, 0),
    (0, 0, 0.13),
]
BENT_SEVEN = [0.3, 0.8, 0.2, -1.4, 0.4, 1.0, 0.1]


@pytest.mark.parametrize("scale", [0.05, 1, 20])
@pytest.mark.parametrize(
    ("rows", "free", "singular"),
    [
        (TWO, [0.3, 1.2], [0.3, 0.01]),
        (FOUR, [0.3, 0.9, -1.4, 0.5], [0.3, 0.9, 0.01, 0.5]),
        (PLANAR_FOUR, [0.3, 0.9, 0.9, 0.9], [0.3, 0.01, 0, 0]),
        (SEVEN, BENT_SEVEN, [0.3, 0.8, 0.2, 0.01, 0.4, 1.0, 0.1]),
    ],
)
def test_a_stretched_elbow_is_singular_and_a_bent_one_is_not(rows, free, singular, scale):
    chain = arm(*rows, scale=scale)
    assert chain.singularity_margin(singular) < NEAR_SINGULAR < chain.singularity_margin(free) / 2


def test_the_margin_of_two_links_is_their_closed_form_for_one_state_and_for_a_batch():
    chain, (l1, l2) = arm(*TWO), (0.5, 0.3)
    q = np.random.default_rng(0).uniform(-3, 3, (5000, 2))
    trace = l1**2 + 2 * l2**2 + 2 * l1 * l2 * np.cos(q[:, 1])  # of J'J, for the linear rows
    determinant = abs(l1 * l2 * np.sin(q[:, 1]))
    expected = 2 * determinant / (trace + np.sqrt(trace**2 - 4 * determinant**2))
    assert_close(chain.singularity_margin(q), expected)
    one = chain.singularity_margin(dict(zip(chain.joint_names, q[0])))
    assert isinstance(one, float)
    assert one == pytest.approx(expected[0])
    assert chain.singularity_margin(q[:0]).shape == (0,)


def test_joint_velocities_are_exact_away_from_singularities():
    chain = Robot.from_file("ur5e").chain()
    assert_close(chain.joint_velocities(UR_Q, robots.UR_TWIST_TOOL, "tool0"), UR_QD, 1e-5)
    for link in (None, "tool0", "base", "forearm_link"):
        assert_close(chain.joint_velocities(UR_Q, chain.twist(UR_Q, UR_QD, link), link), UR_QD)


@pytest.mark.parametrize(("rows", "q"), [(SEVEN, BENT_SEVEN), (FOUR, [0.3, 0.9, -1.4, 0.5])])
def test_joint_velocities_are_least_norm_or_least_squares(rows, q):
    chain, twist = arm(*rows), [0.1, -0.2, 0.05, 0.3, 0.1, -0.2]
    expected = np.linalg.lstsq(differenced_jacobian(chain.pose, q), twist, rcond=None)[0]
    assert_close(chain.joint_velocities(q, twist), expected, 1e-7)


def test_a_singular_arm_stays_bounded_and_moves_where_it_can():
    chain, zeros = Robot.from_file("ur5e").chain(), [0.0] * 6
    assert abs(chain.joint_velocities(zeros, np.eye(6))).max() < 20
    possible = chain.twist(zeros, [0.2, -0.3, 0.1, 0, 0.1, 0])
    assert_close(chain.twist(zeros, chain.joint_velocities(zeros, possible)), possible)


def test_damping_sets_in_without_a_jump():
    chain = Robot.from_file("ur5e").chain()
    q = np.tile(UR_Q, (4001, 1))
    q[:, 2] = np.linspace(-0.4, 0.4, len(q))
    rates = chain.joint_velocities(q, [0.1, 0, 0.1, 0, 0, 0])
    assert abs(rates).max() < 10
    assert abs(np.diff(rates, axis=0)).max() < 0.02
    assert abs(np.diff(rates, n=2, axis=0)).max() < 0.001
