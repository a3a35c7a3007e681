import numpy as np
import pytest

from robokin_ros import Robot
from robokin_ros.servo.start_pose import start_pose
from robokin_ros.servo.sweep import Sweep

from support.robots import CORPUS, chain_of, joint, needs_corpus, quietly, soft_limits, urdf


def assert_starts_and_sweeps_well(chain):
    q = np.array(start_pose(chain))
    lower, upper = chain.position_limits.T
    assert (np.minimum(q - lower, upper - q) >= np.minimum(upper - lower, 1) / 6.01).all()
    assert chain.singularity_margin(q) > 0.08
    positions, _ = Sweep(chain, q).state_at(np.arange(0, 300, 0.23)[:, None])
    assert ((lower <= positions) & (positions <= upper)).all()
    assert chain.singularity_margin(positions).min() > 0.02


@pytest.mark.parametrize("name", ["ur5e", "planar_rr", "planar_rp", "cartesian_ppp"])
def test_a_bundled_arm_starts_inside_its_limits_and_clear_of_singularities(name):
    assert_starts_and_sweeps_well(Robot.from_file(name).chain())


@needs_corpus
@pytest.mark.parametrize("number", [17, 40, 45, 165, 176, 189, 203, 206, 213, 238, 290])
def test_so_does_a_makers_arm(number):
    (path,) = CORPUS.glob(f"{number:03}_*")
    assert_starts_and_sweeps_well(quietly(lambda: Robot.from_file(path).chain()))


@pytest.mark.parametrize("offset", [0, 0.2])
def test_the_elbow_is_up(offset):
    chain = Robot.from_file("ur5e").chain(offset=(0, 0, offset))
    heights = dict(zip(chain.link_names, chain.link_poses(start_pose(chain))[:, 2, 3]))
    assert heights["forearm_link"] > (heights["upper_arm_link"] + heights["wrist_1_link"]) / 2


def test_the_pose_is_always_the_same_and_stands_above_the_base():
    chain = Robot.from_file("ur5e").chain()
    q = start_pose(chain)
    assert q == start_pose(Robot.from_file("ur5e").chain())
    assert chain.pose(q)[2, 3] > 0.2
    assert chain.link_poses(q)[:, 2, 3].min() >= 0


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"limit": 'lower="1" upper="2"'}, 1.5),
        ({"limit": 'lower="-1e16" upper="1e16"'}, 0),
        ({"limit": 'lower="10" upper="1000"'}, 10 + np.pi),
        ({"limit": 'lower="0.4" upper="0.4"'}, 0.4),
        ({"kind": "continuous"}, 0),
        ({"kind": "prismatic", "axis": "1 0 0", "limit": 'lower="0" upper="8"'}, 4),
        ({"extra": soft_limits(2, 3)}, 2.5),
    ],
)
def test_a_joint_that_no_singularity_depends_on_starts_in_the_middle(options, expected):
    chain = chain_of(urdf("a b", joint("j", "a", "b", **options), version="1.2"))
    assert start_pose(chain) == [pytest.approx(expected)]
