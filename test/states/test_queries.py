import numpy as np
import pytest

from robokin_ros import Robot
from robokin_ros.kinematics.codegen import programs
from robokin_ros.states.queries import Queries
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

from support import robots
from support.references import Matrices, assert_close, differenced_jacobian, in_axes


def queries_of(chain):
    return Queries(chain, JointTracker(chain, TrackerSettings()))


@pytest.mark.parametrize("seed", range(12))
def test_a_rare_and_a_popular_question_get_the_same_answer(runner, seed):
    rng = np.random.default_rng(seed)
    text = robots.random_tree(rng)
    robot, reference = Robot.from_urdf_string(text), Matrices(text)
    tip, base = (f"l{i}" for i in rng.integers(9, size=2))
    chain, offset = robot.chain(tip, base), rng.uniform(-1, 1, 3).tolist()
    names, axes = chain.joint_names, str(rng.choice(chain.link_names))
    q = rng.uniform(-2, 2, len(names)).tolist()

    def pose_at(q, link=tip, offset=offset):
        return reference.pose(base, link, dict(zip(names, q)), offset)

    expected = in_axes(pose_at(q, axes)[:3, :3], differenced_jacobian(pose_at, q))
    queries = queries_of(robot.chain("l8"))
    answers = [queries.jacobian((tip, base, axes), offset, names, q, 0.0)[1] for _ in range(110)]
    assert_close(answers[0], expected, 1e-7)
    assert_close(answers[-1], answers[0], 1e-12)


def test_new_offsets_axes_and_links_generate_no_code_and_keep_little(monkeypatch):
    robot = Robot.from_urdf_string(robots.serial(9))
    queries, names = queries_of(robot.chain()), robot.joint_names
    monkeypatch.delattr(programs, "Program")
    for number in range(300):
        tip, base = f"l{number % 10}", f"l{number // 10 % 10}"
        for links in ((None, None, "l9"), (tip, base, tip)):
            path, jacobian = queries.jacobian(links, (number, 0, 0), names, [0.1] * 9, 0.0)
            assert jacobian.shape == (6, len(path.joint_names))
    assert queries._others.cache_info().currsize == 32
