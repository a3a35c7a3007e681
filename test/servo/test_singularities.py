import numpy as np
import pytest

from support.arms import UR5E, Flaws, Rig, dh_arm, ideal_path, ordinary, path_error
from support.references import assert_close

REACHING = [0, -0.6, 0.7, -1.67, -1.57, 0]
WRIST_BENT = [0, -1.6, 1.6, -1.0, -0.5, 0]
ABOUT_WRIST_2 = [0, 0, 0, *UR5E.jacobian(WRIST_BENT)[3:, 4]]
SPHERICAL = dh_arm("spherical wrist")


def along_x(speed):
    return [speed, 0, 0, 0, 0, 0]


def elbow(q):
    return q[2]


def wrist(q):
    return -q[4]


def ur_shoulder(q):
    """The wrist's distance ahead of the base's axis, in the plane of the arm."""
    return 0.425 * np.cos(q[1]) + 0.3922 * np.cos(q[1] + q[2]) - 0.0997 * np.sin(sum(q[1:4]))


def spherical_shoulder(q):
    return 0.4 * np.cos(q[1]) + 0.4 * np.sin(q[1] + q[2])


# The last is zero at the singularity, and positive on the side where the arm starts.
APPROACHES = {
    "elbow": (UR5E, REACHING, along_x(0.1), elbow),
    "elbow, fast": (UR5E, REACHING, along_x(2.0), elbow),
    "elbow, slow": (UR5E, [0, -0.4, 0.3, -1.47, -1.57, 0], along_x(0.01), elbow),
    "small arm": (dh_arm("ur5e", 0.2), REACHING, along_x(-0.03), elbow),
    "wrist": (UR5E, WRIST_BENT, np.multiply(ABOUT_WRIST_2, 0.3), wrist),
    "wrist, fast": (UR5E, WRIST_BENT, np.multiply(ABOUT_WRIST_2, 2), wrist),
    "shoulder": (UR5E, [0, -2.2, 1.6, -0.97, -1.57, 0], along_x(-0.1), ur_shoulder),
    "over the base": (SPHERICAL, [0.02, 1.9, 0.2, 0, -1, 0], along_x(-0.1), spherical_shoulder),
    "seven joints": (
        dh_arm("seven joints"),
        [0.3, 0.8, 0.2, -1.2, 0.4, 1, 0.1],
        [0.1, 0.03, 0, 0, 0, 0],
        lambda q: -q[3],
    ),
    "four joints": (dh_arm("four joints"), [0, 0.9, -1.4, 0.5], along_x(0.05), lambda q: -q[2]),
}


@pytest.mark.parametrize("is_flawed", [False, True])
@pytest.mark.parametrize("name", APPROACHES)
def test_it_comes_to_rest_on_its_path_and_its_own_side_and_comes_back(name, is_flawed):
    chain, q, twist, side = APPROACHES[name]
    flaws = ordinary(np.random.default_rng(1), len(q), noise=1e-4) if is_flawed else Flaws()
    rig = Rig(chain, q, flaws)
    rig.run(3, twist)
    assert not np.any(rig.run(1.2, twist))
    assert "stopped at a singularity" in rig.report()
    assert "following" not in rig.report()
    nearest = side(rig.q)
    assert 0 < min(map(side, rig.path)) < 0.4 * side(q)

    for _ in range(3):  # pushing again and again does not get it through
        rig.run(0.3)
        rig.run(0.2, twist)
    assert side(rig.q) > 0.9 * nearest

    unit = np.divide(twist, np.linalg.norm(twist))
    ideal = np.vstack([ideal_path(chain.pose(q), x * unit, 2, step=0.001) for x in (0.5, -0.5)])
    at_rest = path_error(rig.poses()[-1:], ideal)
    rig.run(0.8, -np.array(twist))
    distance, angle = path_error(rig.poses(), ideal)
    print(f"{name}: {1000 * at_rest[0]:.1f} mm at rest, {1000 * distance:.1f} mm on the way")
    assert side(rig.q) > 2 * nearest
    assert distance < 0.005
    assert angle < 0.012


@pytest.mark.parametrize("name", ["elbow", "wrist, fast"])
def test_it_stops_also_without_path_gain(name):
    chain, q, twist, side = APPROACHES[name]
    rig = Rig(chain, q, ordinary(np.random.default_rng(0), 6), path_gain=0.0)
    assert not np.any(rig.run(3, twist)[-100:])
    assert min(map(side, rig.path)) > 0


@pytest.mark.parametrize("is_flawed", [False, True])
@pytest.mark.parametrize(
    ("q", "direction"),
    [
        ([0] * 6, [0, 0, 1]),
        ([0, -1.57, 0, -1.57, 0, 0], [1, 0, 0]),
        *(([0, -1.6, 1.6, -1.0, bend, 0], [0, 0, -1]) for bend in (0, 0.005, 0.02, 0.03)),
        *(([0, -1.6, 1.6, -1.0, bend, 0], [0, 0, 1]) for bend in (0.02, 0.03)),
        *(([0, -0.3, bend, -1.37, -1.57, 0], [-1, 0, 0]) for bend in (0.01, 0.06)),
    ],
)
def test_a_singular_start_moves_where_it_can(q, direction, is_flawed):
    flaws = ordinary(np.random.default_rng(0), 6, noise=1e-4) if is_flawed else Flaws()
    rig = Rig(UR5E, q, flaws)
    rig.run(2, [*np.multiply(direction, 0.05), 0, 0, 0])
    assert_close(rig.poses()[-1, :3, 3] - UR5E.pose(q)[:3, 3], np.multiply(direction, 0.09), 0.02)


@pytest.mark.parametrize("bend", [0, 0.001, 0.03, -0.03, 0.07])
def test_a_stretched_start_does_not_slide_along_the_edge(bend):
    flaws = ordinary(np.random.default_rng(0), 6, noise=1e-4)
    rig = Rig(UR5E, [0, -0.25, bend, -1.37, -1.57, 0], flaws)
    assert not np.any(rig.run(1, along_x(0.1)))
    assert "stopped at a singularity" in rig.report()
