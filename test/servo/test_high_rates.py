"""The servo at 1 kHz, where several steps share one plan."""

import math
from functools import partial

import numpy as np
import pytest
import test_promises

from robokin_ros.servo.law import ServoLaw

from support import arms
from support.arms import ELBOW_UP, LINE, OUTPUTS, UR5E, moved, off_line, rates_in, tool_distance

PERIOD = 0.001
PHASES = range(4)  # the steps of one plan
Rig = partial(arms.Rig, rate=1 / PERIOD)


@pytest.fixture(autouse=True)
def _short_steps(monkeypatch):
    monkeypatch.setattr(arms, "PERIOD", PERIOD)


def moving(phase, **settings):
    """A perfect UR5e on a line. `phase` chooses which of a plan's steps comes next."""
    rig = Rig(UR5E, ELBOW_UP, arms.Flaws(state_rate=1 / PERIOD), **settings)
    rig.run(0.1 + phase * PERIOD, LINE)
    return rig


@pytest.mark.parametrize("seed", range(0, 32, 4))  # each output, and six of the troubles
def test_the_promises_hold(seed, monkeypatch):
    monkeypatch.setattr(test_promises, "PERIOD", PERIOD)
    monkeypatch.setattr(test_promises, "Rig", Rig)
    test_promises.test_the_promises_hold(seed)


@pytest.mark.parametrize("output", OUTPUTS)
def test_a_late_arm_keeps_to_its_line_and_to_the_acceleration_limit(output):
    flaws = arms.ordinary(np.random.default_rng(0), 6)
    rig = Rig(UR5E, ELBOW_UP, flaws, output=output, max_joint_acceleration=2.0)
    commands = rig.run(1.0, LINE)
    rates = rates_in(commands, output, rig.q)
    assert abs(np.diff(rates[1:], axis=0)).max() == pytest.approx(2.0 * PERIOD)
    assert off_line(rig, ELBOW_UP, LINE) < 0.001
    assert rig.tool_speeds()[-1] == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize(
    "asked",
    [
        {"twist": lambda t: [0, 0.1 * math.cos(2 * t), 0.1 * math.sin(2 * t), 0, 0, 0]},
        {"target": lambda t: moved(UR5E.pose(ELBOW_UP), [0, 0.1 * t, 0])},
    ],
)
def test_a_smooth_stream_at_1_khz_takes_250_plans_a_second(asked, monkeypatch):
    plans, plan = [], ServoLaw.plan
    monkeypatch.setattr(ServoLaw, "plan", lambda *given: plans.append(given) or plan(*given))
    rig = Rig(UR5E, ELBOW_UP, arms.Flaws(state_rate=1 / PERIOD))
    rig.target_rate = 1 / PERIOD
    assert all(rig.run(0.4, **asked))
    assert len(plans) == 100


@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize(
    "twist",
    [np.negative(LINE), np.multiply(LINE, 1.05), [*LINE[:3], 0, 0, 8e-4]],
    ids=["reversed", "a little faster", "with a slight turn"],
)
def test_the_next_command_makes_a_changed_twist(twist, phase):
    rig = moving(phase, max_joint_acceleration=1e6, path_gain=0.0)
    before = rig.q
    (command,) = rig.run(PERIOD, twist)
    # The plan is for the arm's pose of up to 4 ms ago, which bends the twist by 0.1%.
    assert UR5E.twist(before, command) == pytest.approx(twist, abs=2e-4)


@pytest.mark.parametrize("phase", PHASES)
@pytest.mark.parametrize(
    "trouble",
    [
        {"twist": [math.nan, *LINE[1:]]},
        {"twist": LINE, "link": "nowhere"},
        {"target": np.zeros((4, 4))},
    ],
)
def test_the_next_command_stops_for_a_bad_request(trouble, phase):
    rig = moving(phase)
    assert rig.run(PERIOD, **trouble) == [[0.0] * 6]
    assert rig.state == "fault"


@pytest.mark.parametrize("phase", PHASES)
def test_a_bad_pose_target_stops_the_way_to_a_good_one_at_once(phase):
    rig = moving(0)
    rig.target_rate = 1 / PERIOD
    rig.run(0.02 + phase * PERIOD, target=moved(rig.pose(), [0.1, 0, 0]))
    assert rig.run(PERIOD, target=np.zeros((4, 4))) == [[0.0] * 6]


@pytest.mark.parametrize("phase", PHASES)
def test_an_arm_that_another_moves_gets_no_old_setpoint(phase):
    rig = moving(phase, output="position")
    rig.put(rig.q + UR5E.joint_velocities(rig.q, [0.05, 0, 0, 0, 0, 0]))
    moved_to = rig.q
    rig.run(PERIOD, LINE)
    assert tool_distance(UR5E, rig.q, moved_to) < 0.001


@pytest.mark.parametrize("output", OUTPUTS)
@pytest.mark.parametrize("interval", [0.002, 0.0036, 0.007])
def test_a_computer_that_misses_steps_keeps_the_speed_and_the_path(interval, output, monkeypatch):
    monkeypatch.setattr(arms, "PERIOD", interval)
    rig = Rig(UR5E, ELBOW_UP, output=output)
    rig.run(0.6, LINE)
    assert set(rig.states) == {"moving"}
    assert rig.tool_speeds()[-1] == pytest.approx(0.1, rel=0.01)
    assert off_line(rig, ELBOW_UP, LINE) < 0.001
