"""Real robots' files: the data set of Tola and Corke, which is not part of this project."""

import csv

import numpy as np
import pytest

from robokin_ros import RobokinError, Robot

from support.references import Matrices, Pinocchio, assert_close, differenced_jacobian
from support.robots import CORPUS, needs_corpus, quietly

pytestmark = needs_corpus

INDEX = (CORPUS / "index.tsv").read_text().splitlines() if CORPUS.is_dir() else []
ROWS = list(csv.DictReader(INDEX, delimiter="\t"))
CAUSES = {
    "a joint names a link that does not exist": "unknown (parent|child) link",
    "a link name is used twice": "duplicate link name",
    "no links": "no links",
}


@pytest.mark.parametrize(
    "row", [r for r in ROWS if r["verdict"] == "refuse"], ids=lambda r: r["file"]
)
def test_what_is_no_tree_is_refused(row):
    with pytest.raises(RobokinError, match=rf"{row['file']}:\d+: .*{CAUSES[row['reason']]}"):
        Robot.from_file(CORPUS / row["file"])


@pytest.mark.parametrize("name", [row["file"] for row in ROWS if row["verdict"] == "load"])
def test_every_leafs_jacobian_matches_the_reference(name):
    robot = quietly(Robot.from_file, CORPUS / name)
    text = (CORPUS / name).read_text(encoding="utf-8")
    q = np.random.default_rng(0).uniform(-1, 1, len(robot.joint_names))
    by_name = dict(zip(robot.joint_names, q))
    try:
        pinocchio = Pinocchio(text).at(robot.joint_names, q)
    except ValueError:  # urdfdom demands a robot name and limits
        pinocchio = None
    matrices = pinocchio.matrices if pinocchio else Matrices(text)
    assert set(robot.link_names) >= set(matrices.above)
    for leaf in matrices.leaves:
        chain = robot.chain(leaf)
        jacobian = np.zeros((6, len(q)))
        jacobian[:, [robot.joint_names.index(x) for x in chain.joint_names]] = chain.jacobian(
            by_name
        )
        if pinocchio:
            assert_close(jacobian, pinocchio.jacobian(leaf))
        else:

            def pose_at(q, leaf=leaf):
                return matrices.in_root(leaf, dict(zip(robot.joint_names, q)))

            assert_close(jacobian, differenced_jacobian(pose_at, q), 1e-7)
