"""What drivers send to the gantry robot, and what must come of it.

Each case is the parameters, then steps of (stamp, sample, outcome). An outcome is the joint
velocities, POSE (a state without velocities), NOTHING or DROPPED. Both the tracker's tests and
the running node's use them.
"""

import math

from robokin_ros.states.layout import JointSample

POSE, NOTHING, DROPPED = "pose", "nothing", "dropped"
NAN, INF = math.nan, math.inf
ARM = ("x", "y", "spin")
TIMEOUT = 30.0  # long, so that a busy machine cannot make a joint stale


def state(positions, velocities=(), names=ARM, efforts=()):
    return JointSample(names, positions, velocities, efforts)


def ramp(time, velocities=()):
    return state([0.5 * time, -0.25 * time, 0.0], velocities)


RAMP = [0.5, -0.25, 0.0]
WRAPPED = (2 * math.pi - 6.28) / 0.01

CASES = {
    "any order and unknown joints": (
        {},
        [
            (1.0, state([0, 0, 0], [1, 2, 3]), [1, 2, 3]),
            (1.1, state([0, 0, 0], [6, 4, 5], ("spin", "x", "y")), [4, 5, 6]),
            (1.2, state([NAN, 0, 0, 0], [NAN, 8, 7, 9], ("wheel", "y", "x", "spin")), [7, 8, 9]),
        ],
    ),
    "partial messages merge": (
        {},
        [
            (1.0, state([0], [1], ("x",)), NOTHING),
            (1.1, state([0], [9], ("grip",)), NOTHING),
            (1.2, state([0, 0], [2, 3], ("y", "spin")), [1, 2, 3]),
            (1.3, state([0], [9], ("grip",)), NOTHING),
            (1.4, state([0], [4], ("x",)), [4, 2, 3]),
        ],
    ),
    "parts from far apart times do not merge": (
        {},
        [
            (100.0, state([0, 0, 0], [1, 2, 3]), [1, 2, 3]),
            (1.0, state([0], [4], ("x",)), NOTHING),
            (1.1, state([0, 0], [5, 6], ("y", "spin")), [4, 5, 6]),
        ],
    ),
    "empty velocity is estimated": (
        {},
        [(1.0, ramp(0), POSE), (1.01, ramp(0.01), RAMP), (1.04, ramp(0.04), RAMP)],
    ),
    "some velocities are not finite": (
        {},
        [
            (1.0, ramp(0, [NAN, 7, INF]), POSE),
            (1.01, ramp(0.01, [NAN, 7, INF]), [0.5, 7, 0]),
            (1.02, ramp(0.02, [NAN, NAN, 1e308]), RAMP),
        ],
    ),
    "a gap starts the estimate anew": (
        {},
        [
            (1.0, ramp(0), POSE),
            (1.01, ramp(0.01), RAMP),
            (40.0, ramp(1), POSE),
            (40.01, ramp(1.01), RAMP),
        ],
    ),
    "a continuous joint wraps": (
        {},
        [
            (1.0, state([0, 0, 3.14]), POSE),
            (1.01, state([0, 0, -3.14]), [0, 0, WRAPPED]),
            (1.02, state([0, 0, 3.14]), [0, 0, -WRAPPED]),
        ],
    ),
    "a reset gives no estimate, and leaves no trace": (
        {"velocity_filter_cutoff": 5.0},
        [
            (1.0, ramp(0), POSE),
            (1.01, ramp(0.01), RAMP),
            (1.02, state([2 * math.pi, 0.01, 0]), POSE),
            (1.03, state([2 * math.pi, 0.01, 0.01]), [0, 0, 1]),
        ],
    ),
    "a gripper is appended without velocity or effort": (
        {},
        [
            (1.0, state([0] * 4, [1, 2, 3], (*ARM, "grip"), [0] * 3), [1, 2, 3]),
            (1.1, state([0] * 5, [4, 5, 6, 7], (*ARM, "grip", "other")), [4, 5, 6]),
            (1.2, state([0] * 3, [7, 8, 9], efforts=[1]), [7, 8, 9]),
        ],
    ),
    "velocities that could be any joints' are not used": (
        {},
        [
            (1.0, ramp(0, [9, 9]), POSE),
            (1.01, state([0, 0.005, -0.0025, 0], [9, 9, 9], ("grip", *ARM)), RAMP),
            (1.02, ramp(0.02, [9, 9, 9, 9]), RAMP),
        ],
    ),
    "positions, velocities and efforts come apart": (
        {},
        [
            (1.0, state([], [1, 2, 3]), NOTHING),
            (1.0, ramp(0), [1, 2, 3]),
            (1.0, state([], efforts=[7, 7, 7]), NOTHING),
            (1.01, state([], [4, 5, 6]), [4, 5, 6]),
            (1.01, ramp(0.01), [4, 5, 6]),
        ],
    ),
    "a reset leaves the message's velocities alone": (
        {},
        [(1.0, ramp(0, RAMP), RAMP), (1.01, ramp(5, RAMP), RAMP)],
    ),
    "a repeated stamp and a looping bag": (
        {},
        [
            (10.0, ramp(3), POSE),
            (10.01, ramp(3.01), RAMP),
            (10.01, ramp(3.012), RAMP),
            (0.5, ramp(0), POSE),
            (0.51, ramp(0.01), RAMP),
        ],
    ),
    "a looping bag with velocities": (
        {},
        [(stamp, ramp(0, RAMP), RAMP) for stamp in (10.0, 10.01, 10.01, 0.5, 0.51)],
    ),
    "bad messages are dropped": (
        {},
        [
            (1.0, ramp(0), POSE),
            (1.01, state([9, 9]), DROPPED),
            (1.02, state([9, 9, 9, 9]), DROPPED),
            (1.05, state([9, NAN, 9]), DROPPED),
            (1.06, state([9, 9, -INF]), DROPPED),
            (1.07, state([1e308, 9, 9]), DROPPED),
            (1.08, state([9, 9, 9], names=("x", "x", "y")), DROPPED),
            (1.09, state([9, 9, 9], names=()), DROPPED),
            (1.095, state([], names=()), NOTHING),
            (1.1, ramp(0.1), RAMP),
        ],
    ),
    "source difference ignores the message": (
        {"velocity_source": "difference"},
        [(1.0, ramp(0, [0, 0, 0]), POSE), (1.01, ramp(0.01, [0, 0, 0]), RAMP)],
    ),
    "source message never estimates": (
        {"velocity_source": "message"},
        [(1.0, ramp(0), POSE), (1.01, ramp(0.01), POSE), (1.02, ramp(0.02, [1, 2, 3]), [1, 2, 3])],
    ),
    "the filter has a first-order step response": (
        {"velocity_filter_cutoff": 10.0},
        [(1.0, state([0, 0, 0]), POSE), (1.01, state([0, 0, 0]), [0, 0, 0])]
        + [
            (1.01 + t, state([t, 0, 0]), [1 - math.exp(-2 * math.pi * 10 * t), 0, 0])
            for t in (0.01, 0.02, 0.05)
        ],
    ),
}
