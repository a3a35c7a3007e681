"""A UR5, a Panda and an xArm 7 on a table, judged by their makers' raw meshes."""

from functools import cache

import numpy as np
import pytest

from robokin_ros.collision import convex
from robokin_ros.collision.pairs import GapSearch
from robokin_ros.servo.servo import supervisor_of

from support.arms import OUTPUTS, Rig, moved, ordinary
from support.meshed import ARMS, meshed_arm

MARGIN = 0.01
_OTHER_LIMITS = {"slowed by a speed limit", "slowing for a singularity"}
_OTHER_LIMITS |= {"stopped at a singularity", "braking for a position limit"}


@pytest.fixture(autouse=True, scope="module")
def _cover_each_mesh_once():
    with pytest.MonkeyPatch.context() as patch:
        covers, cover = {}, convex.convex_cover
        patch.setattr(convex, "read_mesh", cache(convex.read_mesh))
        patch.setattr(
            convex,
            "convex_cover",
            lambda x: covers.get(id(x)) or covers.setdefault(id(x), cover(x)),
        )
        yield


def late_rig(arm, q, seed=0, **settings):
    flaws = ordinary(np.random.default_rng(seed), len(q))
    rig = Rig(arm.chain, q, flaws, max_joint_velocity=2.0, **{"avoid_collisions": True} | settings)
    rig.others = {"panda_finger_joint1": 0.0}
    return rig


def is_held_by_an_obstacle(rig):
    return "braking for an obstacle" in rig.report() and rig.tool_speeds()[-1] < 0.002


@pytest.mark.parametrize("name", ARMS)
@pytest.mark.parametrize("output", OUTPUTS)
def test_random_motions_make_no_contact_and_can_back_away(name, output):
    arm, seed = meshed_arm(name), OUTPUTS.index(output)
    rng = np.random.default_rng(seed)
    rig, speeds = late_rig(arm, arm.ready, seed, output=output), []
    for move in range(3):
        # Into the table, or into the arm's own base.
        position = rig.pose()[:3, 3]
        way = rng.uniform([-0.2, -0.2, -0.8], [0.2, 0.2, -0.5])
        if move == 1:
            way = rng.uniform([-0.05, -0.05, 0.0], [0.05, 0.05, 0.2]) - position
        turn = rng.normal(0, 0.3, 3)
        twist = np.array([*way, *turn]) * 0.25 / np.linalg.norm(way)
        asked = {"target": moved(rig.pose(), way, turn)} if (move + seed) % 2 else {"twist": twist}
        rig.path.clear()
        rig.run(0.2, **asked)
        while not is_held_by_an_obstacle(rig) and len(rig.path) < 700:
            rig.run(0.2, **asked)
        assert not any(arm.is_within(q, 0.003) for q in rig.path[::-20])
        if is_held_by_an_obstacle(rig):
            rig.said.clear()
            rig.run(0.4, -0.4 * twist)
            if rig.said.isdisjoint(_OTHER_LIMITS):
                speeds.append(rig.tool_speeds()[-1] / 0.1)
        rig.run_until("waiting")
    print(f"{name}, {output}: it backs away at {np.round(speeds, 2)} of the asked speed")
    assert min(speeds) > 0.85
    assert "fault" not in rig.states


@pytest.mark.parametrize("name", ARMS)
def test_from_a_contact_with_the_table_it_moves_away(name):
    arm = meshed_arm(name)
    unguarded = Rig(arm.chain, arm.ready)
    while not arm.is_within(unguarded.q, 0.0):
        unguarded.run(0.04, [0, 0, -0.25, 0, 0, 0])
    rig = late_rig(arm, unguarded.q)
    rig.run(0.2, [0, 0, -0.1, 0, 0, 0])
    assert rig.q == pytest.approx(unguarded.q)
    rig.run(0.5, [0, 0, 0.1, 0, 0, 0])
    assert rig.tool_speeds()[-1] > 0.085
    assert not arm.is_within(rig.q, MARGIN)


@pytest.mark.parametrize("name", ARMS)
def test_a_motion_in_free_space_is_unchanged(name):
    arm = meshed_arm(name)

    def twist(time):
        return [0.1 * np.cos(4 * time), 0.2 * np.sin(4 * time), 0.02, 0.3, -0.2, 0.5]

    guarded, plain = (late_rig(arm, arm.ready, avoid_collisions=x) for x in (True, False))
    assert guarded.run(1.0, twist) == plain.run(1.0, twist)


@pytest.mark.parametrize("name", ARMS)
def test_free_poses_seldom_count_as_blocked_and_contacts_always_do(name):
    arm, rng = meshed_arm(name), np.random.default_rng(0)
    obstacles = supervisor_of(late_rig(arm, arm.ready).servo).obstacles
    blocked = []
    while len(blocked) < 400:
        q = arm.random_pose(rng)
        everything = obstacles.positions(q)
        near = obstacles.model.near(everything, [0.0] * len(everything))
        if not arm.is_within(q, MARGIN):
            blocked.append(any(gap.length < gap.pair.margin for gap in near))
        elif arm.is_within(q, 0.0):
            assert min(gap.length for gap in near) < 1e-4
    print(f"{name}: {sum(blocked)} of {len(blocked)} free poses count as blocked")
    assert np.mean(blocked) < 0.01


def test_remembered_gaps_miss_nothing_and_their_gradients_are_right():
    arm, rng = meshed_arm("ur5"), np.random.default_rng(1)
    model = supervisor_of(late_rig(arm, arm.ready).servo).obstacles.model
    q, rates, errors = np.array(arm.ready, float), np.zeros(6), []

    def narrowest(q, pair):
        gap = GapSearch(model._kinematics, q.tolist()).narrowest(pair, pair.margin)
        return gap and gap.length

    for step in range(300):
        rates = rng.normal(0, 0.001 if step % 60 else 0.04, 6) if step % 30 == 0 else rates
        q = q + rates
        near = model.near(q.tolist(), [0.0] * 6)
        for pair in model._pairs:
            if (length := narrowest(q, pair)) and 0 < length < pair.margin - 3e-4:
                gap = min((x for x in near if x.pair is pair), key=lambda x: x.length)
                assert gap.length == pytest.approx(length, abs=3e-4)
                change = narrowest(q + 0.01 * rates, pair) - length
                errors.append(abs(change - 0.01 * rates @ gap.gradient) / abs(change))
    assert len(errors) > 5
    assert np.median(errors) < 0.02
