"""The summary agrees with itself, whatever the positions' resolution and the times."""

import numpy as np
import pytest

from support.logs import named, text, written
from support.recordings import motion, true_twists
from support.robots import UR_JOINTS, UR_Q

TIMES = np.arange(1000) / 500
ANY_ORDER = np.argsort(UR_JOINTS)


@pytest.fixture(scope="module")
def speeds():
    return np.linalg.norm(true_twists(TIMES)[:, :3], axis=1)


@pytest.fixture
def summary_of(analyze, tmp_path):
    def run(times, q, qd=None):
        velocities = [] if qd is None else [qd[:, ANY_ORDER]]
        header = ["t (s)", *UR_JOINTS, *named("{}_velocity") * len(velocities)]
        return analyze(written(tmp_path, text(header, times, q, *velocities))).summary

    return run


@pytest.mark.parametrize("every", [1, 5, 20])
@pytest.mark.parametrize("resolution", [1e-4, 1e-3, np.radians(0.3), 1e-2])
@pytest.mark.parametrize("flaw", ["rounded", "noisy"])
def test_coarse_positions_do_not_inflate_it(summary_of, speeds, every, resolution, flaw):
    q = motion(TIMES[::every])[0]
    noise = np.random.default_rng(0).uniform(-resolution / 2, resolution / 2, q.shape)
    summary = summary_of(TIMES[::every], q + noise if flaw == "noisy" else q - q % resolution)
    assert summary["peak_speed"] == pytest.approx(speeds.max(), rel=0.1)
    assert summary["path_length"] == pytest.approx(speeds.sum() / 500, rel=0.1)
    assert not summary["doubts"]


def test_a_clock_that_ticks_a_little_slower_than_the_rows(summary_of, speeds):
    times = np.arange(210) / 105
    summary = summary_of(np.floor(times * 100) / 100, motion(times)[0])
    assert summary["peak_speed"] == pytest.approx(speeds.max(), rel=0.1)


def test_one_quick_motion_between_exact_positions_is_not_taken_for_noise(summary_of):
    q = np.tile(UR_Q, (40, 1))
    q[:, 5] += np.cumsum(np.r_[[0] * 18, 0.01, 0.05, 0.01, [0] * 19])
    summary = summary_of(np.arange(40) / 20, q)
    assert summary["peak_angular_speed"] == pytest.approx(0.06 / 0.1)


def test_a_motion_of_a_few_counts_gets_a_warning(summary_of):
    q = UR_Q + (motion(TIMES)[0] - UR_Q) / 10
    (warning,) = summary_of(TIMES, q.round(2))["doubts"]
    assert "too coarse or noisy for this motion: the peak speed may be off" in warning


@pytest.mark.parametrize("has_velocities", [False, True])
def test_an_arm_at_rest_travels_no_distance(summary_of, has_velocities):
    noise = np.random.default_rng(0).normal(0, 1, (2, 3000, 6))
    velocities = 2e-3 * noise[1] if has_velocities else None
    summary = summary_of(np.arange(3000) / 100, UR_Q + 2e-5 * noise[0], velocities)
    assert summary["path_length"] < 1e-3
    assert not summary["doubts"]


def test_bad_times_leave_the_path_right_and_get_a_warning(summary_of, speeds):
    q, qd = motion(TIMES)
    for velocities, words in ((qd, "do not fit the path"), (None, "check the recording's times")):
        summary = summary_of(TIMES / 1000, q, velocities)
        assert summary["path_length"] == pytest.approx(speeds.sum() / 500, rel=0.01)
        assert words in " ".join(summary["doubts"])


def test_joints_that_are_reported_in_turn_make_no_staircase(analyze, tmp_path, speeds):
    q = motion(TIMES)[0]
    rows = [[time, UR_JOINTS[i % 6], q[i, i % 6]] for i, time in enumerate(TIMES)]
    summary = analyze(written(tmp_path, text(["t", "name", "position"], rows))).summary
    assert summary["path_length"] == pytest.approx(speeds.sum() / 500, rel=0.02)


@pytest.mark.parametrize("hertz", [50, 100, 250])
def test_a_joint_that_chatters_does_not_seem_to_stand_still(summary_of, hertz):
    times = np.arange(3000) / 1000
    phases = np.outer(2 * np.pi * hertz * times, [0, 0, 0, 0, 0, 1])
    q = UR_Q + 0.5 * np.sin(phases) / (2 * np.pi * hertz)
    assert not summary_of(times, q, 0.5 * np.cos(phases) * [0, 0, 0, 0, 0, 1])["doubts"]
