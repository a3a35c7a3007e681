"""The workspace's box, which needs no shapes and no further library."""

import logging
import math
import subprocess
import sys

import numpy as np
import pytest

from robokin_ros import RobokinError, Robot, Servo

from support.arms import (
    ELBOW_UP,
    OUTPUTS,
    UR5E,
    Rig,
    dh_arm,
    moved,
    off_line,
    ordinary_rig,
)
from support.robots import GANTRY, chain_of
from support.shapes import crane

DOWN = np.array([0.06, 0, -0.24, 0, 0, 0])
ABOVE_FLOOR = {"workspace_min": [-math.inf, -math.inf, 0.3]}


@pytest.mark.parametrize("output", OUTPUTS)
def test_the_tool_rests_on_its_line_at_the_margin_and_can_slide_and_leave(output):
    rig = ordinary_rig(output=output, **ABOVE_FLOOR)
    rig.run(1.8, DOWN)
    assert rig.poses()[:, 2, 3].min() == pytest.approx(0.31, abs=3e-4)
    assert off_line(rig, ELBOW_UP, DOWN) < 1.5e-3
    assert rig.state == "limited"
    assert "and the wall at z = 0.3 are 10 mm apart" in rig.report()

    for twist in ([0, 0.1, 0, 0, 0, 0], [-0.1, 0, 0, 0, 0, 0], [0, 0, 0.1, 0, 0, 0]):
        rig.run(0.6, twist)
        assert rig.tool_speeds()[-1] > 0.088
        assert rig.state == "moving"


def test_a_motion_that_grazes_a_wall_keeps_half_of_the_margin():
    rig = Rig(workspace_max=[9, 0.011, 9])
    rig.run(4.0, [1, 0.002, 0, 0, 0, 0])
    assert 0.005 < rig.q[1] < 0.006


def test_the_tool_point_counts_and_so_does_the_origin_of_every_moving_link():
    long_tool = Robot.from_file("ur5e").chain(offset=[0, 0, 0.1])
    rig = Rig(long_tool, ELBOW_UP, **ABOVE_FLOOR)
    rig.run(1.2, DOWN)
    assert rig.pose()[2, 3] == pytest.approx(0.31, abs=1e-4)

    rig = Rig(UR5E, ELBOW_UP, workspace_max=[9, 9, 0.65])
    rig.run(1.5, [0, 0, 0.1, 0, 0, 0])
    assert UR5E.link_poses(rig.q)[:, 2, 3].max() == pytest.approx(0.64, abs=1e-4)
    assert rig.pose()[2, 3] < 0.55
    assert "_link and the wall at z = 0.65" in rig.report()


def test_a_pose_target_beyond_a_wall_on_an_arm_from_a_dh_table():
    chain = dh_arm("ur5e")
    rig = ordinary_rig(chain, **ABOVE_FLOOR)
    rig.run(2.0, target=moved(chain.pose(ELBOW_UP), [0, 0, -0.4]))
    assert rig.poses()[:, 2, 3].min() == pytest.approx(0.31, abs=3e-4)


def test_from_outside_it_comes_back_but_goes_no_further():
    rig = Rig(crane(), q=[0.5, 0, 0], workspace_max=[0.3, 9, 9])
    assert not np.any(rig.run(0.1, [0.1, 0, 0, 0, 0, 0]))
    assert rig.run(0.1, [-0.1, 0.1, 0, 0, 0, 0])[-1] == pytest.approx([-0.1, 0.1, 0], abs=1e-4)


@pytest.mark.parametrize("settings", [{"max_joint_acceleration": 0.5}, {"stop_deceleration": 0.1}])
def test_a_slow_ramp_does_not_carry_the_tool_through_a_wall(settings):
    rig = Rig(crane(), workspace_max=[0.3, 9, 9], **settings)
    rig.run(0.7, [0.3, 0, 0, 0, 0, 0])
    rig.run_until("waiting", [0] * 6)
    rig.run(1.0, [0.3, 0, 0, 0, 0, 0])
    rig.run_until("waiting")
    assert 0.28 < rig.q[0] < 0.2901
    assert "fault" not in rig.states


def test_travel_that_frozen_joint_states_hide_counts():
    rig = Rig(crane(), workspace_max=[0.06, 9, 9])
    rig.run(0.1, [0.1, 0, 0, 0, 0, 0])
    rig.is_frozen = True
    rig.run(2.0, [0.1, 0, 0, 0, 0, 0])
    assert 0.04 < rig.q[0] < 0.06


def test_a_link_that_cannot_leave_a_wall_is_no_obstacle_and_is_logged(caplog):
    with caplog.at_level(logging.INFO, "robokin_ros"):
        rig = Rig(workspace_min=[-1, -1, 0], workspace_max=[1, 1, 1])  # it moves in z = 0
    assert "always touch: bridge and the wall at z = 0" in caplog.text
    assert rig.run(0.1, [0.1, 0.1, 0, 0, 0, 0])[-1] == pytest.approx([0.1, 0.1, 0], abs=1e-4)
    assert not rig.said


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"workspace_min": [0, 0]}, "workspace_min needs 3 numbers"),
        ({"workspace_max": [0, math.nan, 0]}, "workspace_max takes a number"),
        ({"workspace_min": [0, 1, -1], "workspace_max": [1, 0, 1]}, "no room along y"),
        ({"workspace_min": [0, 0, -1], "workspace_max": [0.02, 1, 1]}, "no room along x"),
        ({"workspace_min": [-500, -500, 100]}, "tool0 cannot get inside the wall at z = 100"),
        ({"workspace_min": [0, 0, 0], "collision_margin": 0}, "collision_margin"),
    ],
)
def test_a_wrong_box_is_refused(settings, words):
    with pytest.raises(RobokinError, match=words):
        Servo(chain_of(GANTRY), **settings)


def test_only_avoid_collisions_needs_coal_and_scipy():
    program = """
import sys
sys.modules["coal"] = sys.modules["scipy"] = None
from robokin_ros import RobokinError, Robot, Servo
chain = Robot.from_file("ur5e").chain()
Servo(chain, workspace_min=[-1, -1, 0])
try:
    Servo(chain, avoid_collisions=True)
except RobokinError as error:
    print(error)
"""
    output = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert output.startswith("avoid_collisions needs coal 3 and SciPy")
    assert "pip install '.[collisions]'" in output
