"""A late and inexact UR5e keeps to the path that its twists describe."""

import math

import numpy as np
import pytest

from support.arms import ELBOW_UP, LINE, UR5E, Flaws, Rig, ideal_path, ordinary, path_error
from support.references import assert_close


def square(time):
    y, z = [(0.1, 0), (0, -0.1), (-0.1, 0), (0, 0.1)][min(int(time / 1.2), 3)]
    return [0, y, z, 0, 0, 0]


def circle(time):
    return [0, 0.1 * math.cos(1.25 * time), -0.1 * math.sin(1.25 * time), 0, 0, 0]


def to_and_fro(time):
    return np.multiply(LINE, 2 * math.sin(3 * time))


MOTIONS = {
    "line": (LINE, 3.0, None),
    "fast line": (np.multiply(LINE, 2.5), 1.2, None),
    "line in tool axes": ([0.06, 0.06, 0.05, 0, 0, 0], 3.0, "tool0"),
    "rotation": ([0, 0, 0, 0.3, -0.2, 0.3], 2.0, "tool0"),
    "screw in tool axes": ([0.08, 0, 0, 0, 0.1, 0.5], 3.0, "tool0"),
    "square": (square, 4.8, None),
    "circle": (circle, 5.0, None),
    "to and fro": (to_and_fro, 4.0, None),
}


def ordinary_rig(seed, **settings):
    return Rig(UR5E, ELBOW_UP, ordinary(np.random.default_rng(seed), 6), **settings)


def error_of(rig, twist, seconds, link):
    rig.run(seconds, twist, link)
    rig.run(0.4, [0] * 6)
    ideal = ideal_path(UR5E.pose(ELBOW_UP), twist, seconds + 0.05, in_tool_axes=bool(link))
    return path_error(rig.poses(), ideal)


@pytest.mark.parametrize("name", MOTIONS)
def test_an_ordinary_arm_stays_on_its_path_and_gets_no_warning(name):
    rigs = [ordinary_rig(seed) for seed in range(3)]
    if name in ("square", "circle"):  # nothing is caught up, so a slow arm draws a smaller figure
        for rig in rigs:
            rig.flaws.gains = 1.0
    distance, angle = np.max([error_of(rig, *MOTIONS[name]) for rig in rigs], axis=0)
    print(f"{name}: {1000 * distance:.1f} mm, {1000 * angle:.1f} mrad")
    assert distance < (0.0035 if name == "square" else 0.003)  # the lag rounds each corner
    assert angle < 0.006
    assert not any(rig.said for rig in rigs)


@pytest.mark.parametrize("name", ["square", "circle"])
def test_a_slow_arm_draws_the_same_figure_smaller(name):
    twist, seconds, _ = MOTIONS[name]
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.04, 0.05, 0.85, 60))
    rig.run(seconds, twist)
    ideal = ideal_path(UR5E.pose(ELBOW_UP), lambda time: np.multiply(twist(time), 0.85), seconds)
    assert path_error(rig.poses(), ideal)[0] < 0.003


def test_without_path_gain_it_is_the_plain_inverse_at_the_measured_pose():
    rig = ordinary_rig(0, path_gain=0.0, max_following_error=0.0)
    distance, angle = error_of(rig, *MOTIONS["line"])
    print(f"open loop: {1000 * distance:.1f} mm, {1000 * angle:.1f} mrad")
    assert distance > 0.005
    command = rig.run(0.5, LINE)[-1]
    assert_close(command, UR5E.joint_velocities(rig.reported, LINE))


@pytest.mark.parametrize(
    "flaws",
    [
        Flaws(0.25, 0.1, 0.95, 20),
        Flaws(0.0, 0.3, 1.1, 20),
        Flaws(0.5, 0.1, 1.0, 20),
        Flaws(gains=3),
    ],
)
def test_an_arm_far_from_ordinary_does_not_swing(flaws):
    rig = Rig(UR5E, ELBOW_UP, flaws)
    twist = np.multiply(LINE, 0.3)
    rig.run(3, twist)
    assert path_error(rig.poses(), ideal_path(UR5E.pose(ELBOW_UP), twist, 10))[0] < 0.003
    assert np.ptp(rig.tool_speeds()[-250:]) < 0.3 * rig.tool_speeds()[-1]


@pytest.mark.parametrize("seconds", [0.05, 0.15, 0.5, 1.5])
@pytest.mark.parametrize("hindered", [0.0, 0.2, 0.85, [1, 0, 1, 1, 1, 1], [1, 1, 0.3, 1, 1, 1]])
def test_it_does_not_lunge_after_being_slowed_or_blocked(hindered, seconds):
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.04, 0.05, 1.0, 60), max_following_error=0.0)
    rig.run(0.6, LINE)
    rig.flaws.gains = np.array(hindered)
    rig.run(seconds, LINE)
    rig.flaws.gains = 1.0
    rig.run(0.15, LINE)
    rig.path.clear()
    rig.run(1.0, LINE)
    assert rig.tool_speeds().max() < 0.12


def test_it_does_not_make_up_for_what_a_speed_limit_cost():
    rig = ordinary_rig(0)
    rig.run(0.4, np.multiply(LINE, 50))
    rig.run(0.35, LINE)
    rig.path.clear()
    rig.run(0.5, LINE)
    assert rig.tool_speeds().max() < 0.112


@pytest.mark.parametrize("clock_rate", [0.3, 0.9, 1.1, 3.0])
def test_a_simulation_moves_at_the_commanded_speed_in_its_own_time(clock_rate):
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.01, 0.01, clock_rate=clock_rate))
    rig.run(1.0, LINE)
    assert_close(rig.tool_speeds()[-50:] / clock_rate, [0.1] * 50, 0.001)


@pytest.mark.parametrize("acceleration", [0.5, 2.0])
def test_a_long_ramp_to_rest_keeps_to_the_path(acceleration):
    rig, twist = ordinary_rig(0, max_joint_acceleration=acceleration), [0, 0.25, 0, 0, 0, 0]
    rig.run(1.8, twist)
    assert not np.any(rig.run(2.5, [0] * 6)[-50:])
    assert path_error(rig.poses(), ideal_path(UR5E.pose(ELBOW_UP), twist, 4))[0] < 0.005


def test_a_zero_twist_gives_exact_zeros_and_a_new_path_starts_where_the_tool_is():
    rig = Rig(UR5E, ELBOW_UP, ordinary(np.random.default_rng(0), 6, noise=3e-4))
    rig.run(1, LINE)
    rig.run(0.06, [0] * 6)
    commands = rig.run(1, [0] * 6)
    rig.q = rig.q + 0.2  # guided by hand
    assert not np.any(commands + rig.run(1, [0] * 6))
    start = UR5E.pose(rig.q)
    rig.path.clear()
    rig.run(1, LINE)
    assert path_error(rig.poses(), ideal_path(start, LINE, 1.1))[0] < 0.003
    assert not rig.said


@pytest.mark.parametrize("flaws", [Flaws(), Flaws(0.04, 0.05, 0.95, 60), Flaws(0.2, 0.0, 0.3, 25)])
def test_it_learns_the_arms_latency_and_pace(flaws):
    rig = Rig(UR5E, ELBOW_UP, flaws)
    rig.run(3, square)
    response = rig.supervisor._model.response
    assert response.latency == pytest.approx(flaws.delay + flaws.lag, abs=0.015)
    assert response.gain == pytest.approx(flaws.gains, abs=0.03)
