"""Against finite differences and Pinocchio, on random trees with mimic joints and offsets."""

import numpy as np
import pytest
from transforms3d.euler import mat2euler

from robokin_ros import RobokinError, Robot

from support import robots
from support.references import Matrices, Pinocchio, assert_close, in_axes

pin = pytest.importorskip("pinocchio")
pytestmark = pytest.mark.usefixtures("runner")
seeds = pytest.mark.parametrize("seed", range(12))


def differenced(function, x, step=1e-5):
    """One entry for each of x's."""
    return np.array(
        [(function(x + d) - function(x - d)) / (2 * step) for d in step * np.eye(len(x))]
    )


def random_case(seed, base=None):
    rng = np.random.default_rng(seed)
    while True:
        text = robots.random_tree(rng)
        ends = "l8", base or f"l{rng.integers(4)}"
        chain = Robot.from_urdf_string(text).chain(*ends, rng.uniform(-1, 1, 3))
        if len(chain.joint_names) > 1:
            return text, chain, *rng.uniform(-1.5, 1.5, (3, len(chain.joint_names)))


@seeds
def test_against_differences(seed):
    text, chain, q, qd, qdd = random_case(seed)
    assert_close(chain.hessian(q), differenced(chain.jacobian, q), 1e-7)
    assert_close(chain.manipulability_gradient(q), differenced(chain.manipulability, q), 1e-6)
    (rate,) = differenced(
        lambda t: chain.twist(q + t * qd + t**2 / 2 * qdd, qd + t * qdd), np.zeros(1)
    )
    assert_close(chain.acceleration(q, qd, qdd), rate, 1e-6)

    reference = Matrices(text)

    def pose_at(q, link=chain.tip):
        return reference.pose(chain.base, link, dict(zip(chain.joint_names, q)), chain.offset)

    link = chain.link_names[-2]
    assert_close(
        chain.acceleration(q, qd, qdd, link), in_axes(pose_at(q, link)[:3, :3], rate), 1e-6
    )
    for angles, axes, signs in (("rpy", "sxyz", 1), ("zyz", "rzyz", None)):
        R = pose_at(q)[:3, :3]
        if np.hypot(*R[:2, 0 if signs else 2]) > 0.05:

            def coordinates(q, axes=axes):
                pose = pose_at(q)
                return np.r_[pose[:3, 3], mat2euler(pose[:3, :3], axes)]

            steps = np.array(
                [coordinates(q + d) - coordinates(q - d) for d in 1e-6 * np.eye(len(q))]
            )
            expected = (np.remainder(steps + np.pi, 2 * np.pi) - np.pi).T / 2e-6
            expected[4] *= signs or np.sign(coordinates(q)[4])  # transforms3d's may be negative
            assert_close(chain.analytic_jacobian(q, angles), expected, 1e-6)


@seeds
def test_against_pinocchio(seed):
    text, chain, q, qd, qdd = random_case(seed, "l0")
    robot = Robot.from_urdf_string(text)

    def whole(values):
        return [dict(zip(chain.joint_names, values)).get(name, 0.0) for name in robot.joint_names]

    reference = Pinocchio(text).at(robot.joint_names, whole(q))
    assert_close(
        chain.acceleration(q, qd, qdd),
        reference.acceleration("l8", chain.offset, whole(qd), whole(qdd)),
    )
    along = np.tensordot(qd, chain.hessian(q), 1) @ qd
    assert_close(along, reference.acceleration("l8", chain.offset, whole(qd), whole(0 * qdd)))
    R = reference.pose("l8")[:3, :3]
    if np.hypot(*R[:2, 0]) > 0.05:
        inverse = pin.rpy.computeRpyJacobianInverse(pin.rpy.matrixToRpy(R), pin.LOCAL_WORLD_ALIGNED)
        assert_close(chain.analytic_jacobian(q)[3:], inverse @ chain.jacobian(q)[3:], 1e-8)


@seeds
def test_a_moving_base_adds_its_rigid_motion(seed):
    _, chain, q, qd, _ = random_case(seed)
    base, pose = np.random.default_rng(seed).normal(size=6), chain.pose(q)
    expected = chain.twist(q, qd) + np.r_[base[:3] + np.cross(base[3:], pose[:3, 3]), base[3:]]
    assert_close(chain.twist(q, qd, base_twist=base), expected)
    assert_close(chain.twist(q, qd, chain.tip, base), in_axes(pose[:3, :3], expected))


@pytest.mark.parametrize("count", [0, 1, 70])
def test_batches_are_rows_of_single_results(count):
    chain = Robot.from_file("ur5e").chain()
    q, qd = np.random.default_rng(0).uniform(-2, 2, (2, count, 6))
    for method in (
        lambda q, _: chain.hessian(q),
        lambda q, _: chain.manipulability_gradient(q),
        lambda q, _: chain.analytic_jacobian(q, "zyz"),
        lambda q, qd: chain.acceleration(q, [1] * 6, qd, "tool0"),
        lambda q, qd: chain.twist(q, [1] * 6, base_twist=qd),
    ):
        shape = method([1] * 6, [1] * 6).shape
        assert_close(method(q, qd), np.reshape(list(map(method, q, qd)), (count, *shape)), 1e-12)


def test_a_chain_without_joints():
    chain = Robot.from_file("ur5e").chain("tool0", "flange")
    results = chain.hessian([]), chain.manipulability_gradient([]), chain.acceleration([], [], [])
    assert [result.shape for result in results] == [(0, 6, 0), (0,), (6,)]


def test_the_gradient_leads_out_of_a_singularity():
    chain, q = Robot.from_file("ur5e").chain(), np.array([0, -1, 0, -1, 1, 0])
    gradient = chain.manipulability_gradient(q)
    assert chain.manipulability(q + 1e-4 * gradient) == pytest.approx(
        1e-4 * gradient @ gradient, rel=1e-3
    )
    assert abs(gradient[2]) > 0.01


def test_errors_name_their_cause():
    chain = robots.chain_of(robots.urdf("a b", robots.joint("j", "a", "b", axis="0 1 0")))
    for call, cause in (
        (lambda: chain.analytic_jacobian([np.pi / 2]), "rpy angles are singular: the pitch"),
        (lambda: chain.analytic_jacobian([[1], [0]], "zyz"), "zyz angles are singular in row 1"),
        (lambda: chain.analytic_jacobian([1], "xyz"), "'rpy' or 'zyz'"),
        (lambda: chain.acceleration([0], [0], [np.nan]), "qdd for j is nan"),
        (lambda: chain.twist([0], [0], base_twist=[1, 2, 3]), "base_twist needs 6 values"),
    ):
        with pytest.raises(RobokinError, match=cause):
            call()
