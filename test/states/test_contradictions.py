"""Drivers that lie are named within three seconds, and honest ones never."""

from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest

from robokin_ros.states import contradiction

from support.replays import one_joint, replay

HEADLINE = "velocities contradict positions"
FINE = np.arange(0, 12, 0.001)


def random_motion(rng, rest=0.0):
    """Positions and velocities at FINE: waves, or moves with sharp ends and pauses between."""
    if rng.random() < 0.5:
        waves = [rng.uniform(0.2, 0.6) * np.sin(w * FINE + w) for w in rng.uniform(0.3, 7, 2)]
        velocities = sum(waves)
    else:
        speeds = rng.uniform(0.2, 1.5, 40) * rng.choice([-1, 1, 0 if rest else 1], 40)
        velocities = speeds[np.searchsorted(np.cumsum(rng.uniform(0.3, 2.5, 40)), FINE)]
    return np.cumsum(velocities) * 0.001, velocities


def low_passed(values, seconds):
    weights = np.exp(-np.arange(2000) * 0.001 / (seconds + 1e-9))
    return np.convolve(np.r_[np.full(1999, values[0]), values], weights / weights.sum(), "valid")


def late(values, seconds):
    return np.interp(FINE - seconds, FINE, values)


@pytest.mark.parametrize("seed", range(60))
def test_an_honest_driver_is_left_in_peace(seed):
    rng = np.random.default_rng(seed)
    positions, velocities = random_motion(rng, rest=True)
    if rng.random() < 0.2:
        positions, velocities = 0 * positions, 0 * velocities
    velocities = late(low_passed(velocities, rng.choice([0, 0.05, 0.2, 0.3])), rng.uniform(0, 0.05))
    positions = late(positions, rng.choice([0, 0.04]))
    every = rng.choice([4, 10, 33, 100])
    times, q, qd = (values[::every] for values in (FINE, positions, velocities))
    count = rng.choice([1e-6, 2 * np.pi / 4096, np.radians(1)])
    q = count * np.round((q + rng.choice([0, 1e-3]) * rng.normal(size=len(q))) / count)
    qd = qd + rng.choice([1e-4, 0.01, 0.05]) * rng.normal(size=len(q))
    kept = rng.random(len(q)) > (0.1 if every < 50 else 0)
    assert not replay(times[kept], q[kept], qd[kept]).warned


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    ("factor", "words"),
    [
        (-1, "j reports the opposite sign"),
        (0.4, "j reports 0.4 times its speed"),
        (0.6, "j reports 0.6 times"),
        (1.6, "j reports 1.6 times"),
        (0.0175, "j moves but reports almost no velocity"),
    ],
)
def test_a_wrong_factor_is_named_and_the_velocities_are_kept(seed, factor, words):
    positions, velocities = random_motion(np.random.default_rng(seed))
    times, q, qd = FINE[:4000:8], positions[:4000:8], factor * velocities[:4000:8]
    run = replay(times, q, qd)
    when, detail = run.warned[HEADLINE]
    assert when < 3
    assert detail.startswith(words)
    assert (run.velocities[:, 0] == qd).all()


@pytest.mark.parametrize(
    ("kind", "speed", "words"),
    [("revolute", 0.04, "0.04 rad/s"), ("prismatic", -0.015, "-0.015 m/s")],
)
def test_a_velocity_at_rest_is_named_soon_after_honest_work(kind, speed, words):
    times = np.arange(0, 14, 0.01)
    q, qd = 0.3 * np.minimum(times, 5), 0.3 * (times < 5) + speed * (times > 10)
    when, detail = replay(times, q, qd, one_joint(kind)).warned[HEADLINE]
    assert 10 < when < 13
    assert detail.startswith("j reports")
    assert f"{words.split()[1]} but stands still" in detail
    assert float(detail.split()[2]) == pytest.approx(speed, rel=0.35)


@pytest.mark.parametrize("rate", [30, 100])
@pytest.mark.parametrize("factor", [-1, 0.4, 1])
def test_held_positions_hide_no_lie_and_are_none(rate, factor):
    times = np.arange(0, 3.2, 1 / rate)
    run = replay(times, 0.5 * times[np.arange(len(times)) // 8 * 8], 0.5 * factor + 0 * times)
    assert (HEADLINE in run.warned) == (factor != 1)


def test_a_wrong_sign_shows_in_a_fast_shake():
    times, w = np.arange(0, 3, 0.004), 2 * np.pi * 1.5
    assert HEADLINE in replay(times, 0.2 * np.sin(w * times), -0.2 * w * np.cos(w * times)).warned


@pytest.mark.parametrize("jump", [0.06, 0.1, 2.0, 2 * np.pi])
def test_neither_a_reset_nor_a_wrap_is_a_contradiction(jump):
    times = np.arange(0, 6, 0.01)
    assert HEADLINE not in replay(times, 0.01 * times - jump * (times > 3), 0.01 + 0 * times).warned


@pytest.mark.parametrize("speed_limit", [3.14, -1])
def test_absurd_estimates_are_blamed_on_the_stamps(speed_limit):
    stamps = np.arange(100) * 1e-5  # microseconds where nanoseconds belong
    warned = replay(stamps, 0.004 * np.arange(100), chain=one_joint(speed=speed_limit)).warned
    assert "bad stamps are a likely cause" in warned["velocities far above their limits"][1]


def test_a_drivers_own_absurd_velocities_are_not_blamed_on_the_stamps():
    warned = replay(FINE[:100], 20 * FINE[:100], [20.0] * 100).warned
    assert "stamps" not in warned["velocities far above their limits"][1]


def test_suspect_joints_take_turns_and_all_are_named_within_one_round(monkeypatch):
    names, checked = [f"joint{i}" for i in range(6)], []
    wrong_sign = deque((0.05 * i, 0.02 * i, -0.02 * i) for i in range(50))
    joints = [SimpleNamespace(name=x, is_prismatic=False, checkpoints=wrong_sign) for x in names]
    full_check = contradiction._contradiction
    monkeypatch.setattr(
        contradiction, "_contradiction", lambda *x: checked.append(x) or full_check(*x)
    )
    checks = contradiction.ContradictionChecks(len(joints))
    checks.check([], 0.0)
    for call in range(1, 13):
        verdicts = checks.check(joints, 0.1 * call)
        assert len(checked) == call
        assert list(verdicts) == names[:call]
    assert set(verdicts.values()) == {"reports the opposite sign"}
    wrong_sign.clear()
    assert not checks.check(joints, 1.3)
