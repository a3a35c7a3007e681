"""Velocities from positions, against the closed form that the positions were made from."""

import numpy as np
import pytest

from support.references import assert_close
from support.replays import one_joint, replay, rms


def wave(times, frequency=0.5, speed=1.0):
    w = 2 * np.pi * frequency
    return speed / w * np.sin(w * times), speed * np.cos(w * times)


def estimates(times, positions, **options):
    return replay(times, positions, **options).velocities[:, 0]


def backward(times, positions):
    return np.r_[np.nan, np.diff(positions) / np.diff(times)]


def held(positions, every, first=0):
    return positions[np.maximum((np.arange(len(positions)) - first) // every * every + first, 0)]


@pytest.mark.parametrize("rate", [10, 100, 125, 500, 1000])
@pytest.mark.parametrize(
    "motion",
    [lambda t: wave(t, 0.9)[0], lambda t: np.clip(t - 0.5, 0, 1), lambda t: (t - 0.9) ** 3],
    ids=["wave", "start and stop", "cubic"],
)
def test_clean_positions_get_the_backward_difference(rate, motion):
    times = np.arange(0, 1.8, 1 / rate)
    positions = motion(times)
    assert_close(estimates(times, positions)[1:], backward(times, positions)[1:], 1e-3)


@pytest.mark.parametrize("rate", [500, 640, 1000])
@pytest.mark.parametrize(("jitter", "noise"), [(3e-4, 0), (0, 1e-4), (2e-4, 5e-5)])
def test_noisy_ones_do_as_well_as_a_line_through_20_ms(rate, jitter, noise):
    rng, true_times = np.random.default_rng(1), np.arange(0, 4, 1 / rate)
    positions, truth = wave(true_times, 0.25, 0.5)
    positions += noise * rng.normal(size=len(positions))
    times = (
        1
        + true_times
        + np.clip(jitter * rng.normal(size=len(positions)), -0.49 / rate, 0.49 / rate)
    )
    span = round(0.02 * rate)
    line = [
        np.polyfit(times[i - span : i + 1], positions[i - span : i + 1], 1)[0]
        for i in range(100, len(times))
    ]
    error = rms((estimates(times, positions) - truth)[100:])
    assert error < 1.05 * rms(line - truth[100:])
    assert error < 0.25 * rms((backward(times, positions) - truth)[100:])


@pytest.mark.parametrize("rate", [50, 100, 500, 1000])
@pytest.mark.parametrize("every", [2, 3, 8])
@pytest.mark.parametrize("speed", [0.02, 1.0])
def test_held_positions_give_the_speed_and_then_zero(rate, every, speed):
    times, hold = np.arange(0, 6, 1 / rate), every / rate
    moving = np.clip(times - 1, 0, 1.5) + np.clip(times - 4, 0, 1)
    run = replay(times, held(speed * moving, every, first=1))
    found = run.velocities[:, 0]
    is_moving = ((times > 1.02 + 3 * hold) & (times < 2.5)) | (
        (times > 4.02 + 2 * hold) & (times < 5)
    )
    assert abs(found[is_moving] / speed - 1).max() < 0.35
    assert found[times > 3].max() < 1.35 * speed  # once the hold is learnt, a start has no spike
    assert not found[(times > 2.525 + 3 * hold) & (times < 4)].any()


def test_a_hold_that_does_not_divide_the_rate():
    times = np.arange(0, 2, 0.002)
    found = estimates(times, np.floor(times * 60) / 60)
    assert abs(found[50:] - 1).max() < 0.15


@pytest.mark.parametrize(("updates", "rate"), [(80, 100), (100, 125), (60, 100), (450, 500)])
def test_updates_at_nearly_the_messages_rate(updates, rate):
    times = np.arange(0, 3, 1 / rate)
    found = estimates(times, np.floor(times * updates + 0.01) / updates)
    assert abs(found[60:] - 1).max() < 0.3


@pytest.mark.parametrize("rate", [30, 50, 500])
def test_a_blip_of_one_count_gives_no_drift(rate):
    times = np.arange(0, 20, 1 / rate)
    positions = 0.0015 * (np.random.default_rng(0).random(len(times)) < 0.2)
    assert abs(estimates(times, positions)[1:].mean()) < 1e-3


@pytest.mark.parametrize("stall", [3, 6])
def test_a_backlog_that_is_stamped_on_arrival_gives_no_spike(stall):
    sent = np.arange(0, 2, 0.008)
    stamps = sent.copy()
    stamps[150 : 150 + stall] = sent[149 + stall] + 1e-4 * np.arange(stall)
    assert estimates(stamps, sent)[1:].max() < 1.1


def test_a_driver_that_seldom_updates_makes_no_leap():
    times = np.arange(0, 3, 0.002)
    assert "positions jumped" not in replay(times, held(np.maximum(times - 1, 0), 50)).warned


def test_a_flickering_encoder_gives_no_spikes():
    times, count = np.arange(0, 4, 0.001), 2 * np.pi / 4096
    positions = count * (np.random.default_rng(0).random(len(times)) < 0.3)
    assert abs(estimates(times, positions)[200:]).max() < 0.2 * count / 0.001


@pytest.mark.parametrize("kind", ["revolute", "continuous"])
@pytest.mark.parametrize("lowest", [-np.pi, 0])
def test_a_wrap_is_no_motion(kind, lowest):
    times = np.arange(0, 8, 0.01)
    run = replay(times, (times - lowest) % (2 * np.pi) + lowest, chain=one_joint(kind))
    assert_close(run.velocities[1:], np.ones((799, 1)))
    assert not run.warned


@pytest.mark.parametrize("leap", [0.2, -1.0, 3.0])
@pytest.mark.parametrize("speed", [0, 0.5])
@pytest.mark.parametrize("limit", [3.14, 0, 1000])
@pytest.mark.parametrize("cutoff", [0.0, 5.0])
def test_a_leap_gives_one_gap_and_a_warning(leap, speed, limit, cutoff):
    times = np.arange(0, 1, 0.002)
    positions = speed * times + leap * (times > 0.499)
    run = replay(times, positions, chain=one_joint(speed=limit), velocity_filter_cutoff=cutoff)
    found = run.velocities[:, 0]
    assert np.flatnonzero(np.isnan(found)).tolist() == [0, 250]
    assert np.nanmax(abs(found - speed)) < 1e-9
    assert run.warned["positions jumped"][1].startswith("j;")


def test_a_joint_that_outruns_its_description_still_gets_estimates():
    times = np.arange(0, 1, 0.01)
    run = replay(times, 5 * times, chain=one_joint(speed=0.1))
    assert_close(run.velocities[2:], np.full((98, 1), 5))
    assert list(run.warned) == ["velocities far above their limits"]


def test_two_publishers_of_one_joint_give_no_estimate():
    times = np.arange(0, 1, 0.01)
    run = replay(times, np.arange(100) % 2)
    assert np.isnan(run.velocities).all()
    assert "two nodes" in run.warned["positions jumped"][1]


@pytest.mark.parametrize("every", [1, 8])
@pytest.mark.parametrize("speed", [0.02, 1.0])
def test_false_zeros_are_replaced_until_the_driver_sends_a_velocity(every, speed):
    times = np.arange(0, 4, 0.004)
    positions = held(speed * (np.clip(times, 0, 1) + np.clip(times - 2, 0, 2)), every)
    run = replay(times, positions, 7.0 * (times > 3))
    found = run.velocities[:, 0]
    assert_close(
        found[((times > 0.6) & (times < 0.95)) | ((times > 2.1) & (times < 3))].max(), speed
    )
    assert (
        found[((times > 0.6) & (times < 0.95)) | ((times > 2.1) & (times < 3))].min() > 0.99 * speed
    )
    assert not found[(times > 1.1) & (times < 2)].any()
    assert (found[times > 3] == 7).all()
    assert "used instead" in run.warned["velocities are zero while positions move"][1]


def test_source_message_keeps_false_zeros_and_warns():
    times = np.arange(0, 3, 0.01)
    run = replay(times, times, 0 * times, velocity_source="message")
    assert not run.velocities.any()
    ((_, detail),) = run.warned.values()
    assert "the twists are wrong" in detail


@pytest.mark.parametrize(
    "positions",
    [
        np.random.default_rng(0).integers(-1, 2, 3000) * np.radians(1),
        np.random.default_rng(0).normal(0, 0.002, 3000),
        0.05 * (np.arange(3000) > 1000),
    ],
    ids=["coarse encoder", "noise", "small reset"],
)
def test_true_zeros_are_kept(positions):
    run = replay(np.arange(3000) / 100, positions, np.zeros(3000))
    assert not run.velocities.any()
    assert not run.warned
