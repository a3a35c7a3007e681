"""What holds for any arm, pose, twist and flaw."""

import numpy as np
import pytest

from robokin_ros.kinematics.chain import TWIST_NAMES

from support.arms import (
    OUTPUTS,
    PERIOD,
    SHAPES,
    Rig,
    any_flaws,
    dh_arm,
    ideal_path,
    path_error,
    random_pose,
    rates_in,
)


def random_arm(rng, shapes, has_limits=False):
    """Its size in metres, and a pose that is not singular."""
    shape, scale = rng.choice(shapes), rng.choice([0.25, 1.0])
    chain = dh_arm(shape, scale)
    q = random_pose(rng, chain, least_margin=0.03)
    if has_limits:
        rooms = rng.choice([0.02, 0.1, 0.4, 2.0], (len(q), 2))
        chain = dh_arm(shape, scale, q[:, None] + rooms * [-1, 1])
    return chain, scale * sum(abs(a) + abs(d) for _, a, d in SHAPES[shape]), q


def random_twist(rng, size):
    """Up to 0.15 m/s and 0.3 rad/s for an arm of 1.3 m; some only move, and some only turn."""
    twist = rng.normal(size=(2, 3))
    twist /= np.linalg.norm(twist, axis=1, keepdims=True)
    parts = [[1, 0], [0, 1], [1, 1]][rng.integers(3)] * rng.uniform(0.1, 1, 2)
    return (twist * (parts * [0.115 * size, 0.3])[:, None]).ravel()


def assert_ends_at_rest(rig, commands):
    sent = [command for command in commands if command is not None]
    assert commands[-1] is None
    assert not np.any(sent[-3:] if rig.output == "velocity" else np.diff(sent[-3:], axis=0))


@pytest.mark.parametrize("seed", range(60))
def test_the_tool_keeps_to_its_path_whatever_lies_ahead(seed):
    rng = np.random.default_rng(seed)
    chain, size, q = random_arm(rng, list(SHAPES)[:3], has_limits=seed % 4 == 0)
    twist, link = random_twist(rng, size), rng.choice([None, "tool0"])
    rig = Rig(chain, q, any_flaws(rng, len(q)), output=OUTPUTS[seed % 3])
    commands = rig.run(2.0, twist, link) + rig.run_until("waiting") + rig.run(0.1)
    ideal = ideal_path(chain.pose(q), twist, 2.4, in_tool_axes=bool(link))
    distance, angle = path_error(rig.poses(), ideal, size / 4)
    assert distance < 0.004 * size
    assert angle < 0.015
    assert_ends_at_rest(rig, commands)
    assert "the tool is off its path" not in rig.said
    assert not {headline for headline in rig.said if "does not follow" in headline}
    assert "the arm is slow" not in rig.said or rig.output != "velocity"


@pytest.mark.parametrize("seed", range(90))
def test_no_limit_is_passed_and_every_stop_ends_at_rest(seed):
    rng = np.random.default_rng(seed)
    chain, size, q = random_arm(rng, list(SHAPES), has_limits=True)
    speed, acceleration = rng.choice([0.3, 1, 2]).item(), rng.choice([2.0, 10, 50]).item()
    flaws, is_held = any_flaws(rng, len(q)), rng.random(len(q)) < 0.1
    rig = Rig(
        chain,
        q,
        flaws,
        output=OUTPUTS[seed % 3],
        max_joint_velocity=speed,
        max_joint_acceleration=acceleration,
        stop_deceleration=rng.choice([0, 0, 0.5, 5]).item(),
        task_axes=[x for x in TWIST_NAMES if seed % 2 or rng.random() < 0.7] or ["vz"],
        held_joints=np.array(chain.joint_names)[is_held].tolist(),
    )
    commands, gains = [], flaws.gains
    for _ in range(5):
        trouble = rng.choice(["none", "none", "frozen", "slow", "blocked", "no states", "pause"])
        rig.is_frozen = trouble == "frozen"
        flaws.gains = gains * {"slow": 0.2, "blocked": rng.random(len(q)) < 0.7}.get(trouble, 1)
        twist = random_twist(rng, size) * 10.0 ** rng.integers(3) if trouble != "pause" else None
        link = rng.choice([None, "tool0", "link2"])
        commands += rig.run(rng.uniform(0.1, 0.7), twist, link, trouble != "no states")
    commands += rig.run_until("waiting", longest=15) + rig.run(0.1)

    lower, upper = chain.position_limits.T
    assert (np.min(rig.path, axis=0) > lower).all()
    assert (np.max(rig.path, axis=0) < upper).all()
    rates = rates_in(commands, rig.output, q)
    assert not rates[:, is_held].any()
    if rig.output == "velocity" or not any("does not follow" in x for x in rig.said):
        assert abs(rates).max() <= speed * (1 + 1e-9)
        # A stop and a position limit may slow a joint at any rate, but nothing may speed one up so.
        most = acceleration * PERIOD * (1 if rig.output == "velocity" else 2)
        assert np.diff(abs(rates), axis=0).max() <= most * (1 + 1e-6)
    assert_ends_at_rest(rig, commands)
    assert "stopped by an internal error" not in rig.said
