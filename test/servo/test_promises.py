"""The manual's promises, on random arms with random flaws, twists and faults.

Every check uses the arm's true motion and the commands alone, none of the servo's own estimates.
"""

import numpy as np
import pytest

from support.arms import (
    OUTPUTS,
    PERIOD,
    SHAPES,
    Rig,
    any_flaws,
    dh_arm,
    off_line,
    random_pose,
    sent,
    tool_distance,
)

SEEDS = range(72)
TROUBLES = ["none", "blocked joint", "weak joint", "held", "frozen", "no states", "inactive", "nan"]
TOLERANCE = 0.02
DRIVING = ("moving", "limited")


class Jog:
    """One straight jog of a random arm, with a trouble that starts at a random moment."""

    def __init__(self, seed):
        rng = np.random.default_rng(seed)
        self.trouble = TROUBLES[seed // 3 % len(TROUBLES)]
        shape, size = rng.choice(list(SHAPES)), 0.3 * 10 ** rng.random()
        self.chain = dh_arm(shape, size / sum(abs(a) + abs(d) for _, a, d in SHAPES[shape]))
        self.start = random_pose(rng, self.chain, least_margin=0.08)
        flaws = any_flaws(rng, len(self.start))
        flaws.gains = np.minimum(flaws.gains, 1.0)
        flaws.resolution *= size < 1.5  # a large arm has no hobby servos
        self.rig = rig = Rig(self.chain, self.start, flaws, output=OUTPUTS[seed % 3])

        # What a joint does wrong shows only after the latency, so the promise needs speeds at
        # which no joint alone takes the tool through much of the tolerance in that time.
        direction = rng.normal(size=3)
        direction /= np.linalg.norm(direction)
        jacobian = self.chain.jacobian(self.start)[:3]
        rates = self.chain.joint_velocities(self.start, [*direction, 0, 0, 0])
        fastest_joint = max(np.linalg.norm(jacobian * rates, axis=0).max(), 1.0)
        latency = flaws.delay + flaws.lag + flaws.jitter + 1 / flaws.state_rate
        fastest = min(0.5 * TOLERANCE / (fastest_joint * latency), 0.15 * size)
        self.speed = fastest * rng.uniform(0.2, 1)
        self.twist = twist = [*(self.speed * direction), 0, 0, 0]

        self.commands = rig.run(rng.choice([0, rng.uniform(0, 0.8)]), twist)
        self.trouble_start = len(self.commands)
        gains, one_joint = flaws.gains, np.arange(len(self.start)) == rng.integers(3)
        factors = {"blocked joint": ~one_joint, "weak joint": 1 - 0.5 * one_joint, "held": 0}
        flaws.gains = gains * factors.get(self.trouble, 1)
        rig.is_frozen = self.trouble == "frozen"
        rig.is_active = self.trouble != "inactive"
        during = [np.nan] * 6 if self.trouble == "nan" else twist
        self.commands += rig.run(rng.uniform(0.3, 2), during, None, self.trouble != "no states")
        self.trouble_end = len(self.commands)
        if self.trouble != "inactive":  # a velocity controller would run on, out of control
            self.commands += rig.run(1.2, rng.choice([None, lambda _: [0] * 6]))
        self.freed_at, self.freed = len(self.commands), rig.q
        flaws.gains, rig.is_frozen, rig.is_active = gains, False, True
        self.commands += rig.run_until("waiting") + rig.run(0.3)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_promises_hold(seed):
    jog = Jog(seed)
    rig, trouble = jog.rig, jog.trouble
    assert "internal error" not in " ".join(rig.said)

    if (trouble, rig.output) != ("inactive", "velocity"):
        assert off_line(rig, jog.start, jog.twist) < TOLERANCE
    if trouble == "none":
        assert "fault" not in rig.states
        assert off_line(rig, jog.start, jog.twist) < 0.004
    if trouble in ("nan", "no states"):
        assert rig.states[jog.trouble_end - 1] == "fault"

    assert jog.commands[-1] is None
    assert rig.tool_speeds()[-1] < 0.001
    if rig.output == "velocity":
        assert_velocities_are_no_faster_than_asked_and_end_in_zeros(jog)
    else:
        assert_no_setpoint_is_far_ahead(jog)


def assert_velocities_are_no_faster_than_asked_and_end_in_zeros(jog):
    rig = jog.rig
    assert not sent(jog.commands)[-3:].any()
    for command, state in zip(jog.commands, rig.states):
        assert command is not None or state in ("waiting", "fault")
        assert not np.any(command or 0) or state in (*DRIVING, "stopping")
    if jog.trouble in ("none", "held", "nan", "no states"):
        assert rig.tool_speeds().max() < 1.1 * jog.speed  # its joints differ by up to a tenth


def assert_no_setpoint_is_far_ahead(jog):
    rig, flaws = jog.rig, jog.rig.flaws
    steps = [step for step, command in enumerate(jog.commands) if command]
    if not steps:
        return
    setpoints, path = sent(jog.commands), np.array([jog.start, *rig.path])
    leads = tool_distance(jog.chain, setpoints, path[steps])
    blur = np.linalg.norm(jog.chain.jacobian(jog.start)[:3]) * (flaws.resolution + 4 * flaws.noise)
    if jog.trouble in ("held", "inactive") and not jog.trouble_start:
        assert leads.max() < 0.01 + 0.1 * jog.speed + blur + 1e-6
    assert leads.max() < TOLERANCE + 0.3 * jog.speed + blur

    # Freed after its stop, the arm stays where it is. A dead band may be left, but not by a fault.
    if jog.trouble in ("held", "blocked joint"):
        left = blur + (1e-4 if "fault" in rig.states else 0.005 + 0.15 * jog.speed)
        assert tool_distance(jog.chain, path[jog.freed_at :], jog.freed).max() < left
    if jog.trouble == "none":
        speeds = tool_distance(jog.chain, setpoints[1:], setpoints[:-1]) / PERIOD
        assert speeds.max() < 1.02 * jog.speed
