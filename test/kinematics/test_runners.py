"""The two ways to run a tape, on random arithmetic."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from robokin_ros import Robot
from robokin_ros.kinematics.codegen.program import Program
from robokin_ros.kinematics.codegen.recording import Tape

from support.references import assert_close
from support.tapes import random_arithmetic, random_tape


@pytest.mark.parametrize("seed", range(40))
def test_a_tape_gives_what_plain_floats_give(runner, seed):
    tape, outputs = random_tape(seed)
    function = Program(tape, outputs, (len(outputs),))
    rng = np.random.default_rng(seed)
    batches = [rng.uniform(-1, 1, (seed * 3 % 70 + 1, len(each))) for each in tape.arguments]
    results = function(*batches)
    for row in {0, len(results) // 2, len(results) - 1}:
        state = [batch[row].tolist() for batch in batches]
        inputs = [x for argument in state for x in argument]
        expected = random_arithmetic(seed, inputs, lambda x: (math.cos(x), math.sin(x)))
        assert_close(results[row], expected, 1e-12)
        assert_close(function(*state), expected, 1e-12)
    assert function(*(batch[:0] for batch in batches)).shape == (0, len(outputs))


def test_sine_and_cosine_are_libms_to_the_last_digits(runner):
    tape = Tape()
    function = Program(tape, tape.cos_sin(*tape.argument(1)), (2,))
    rng = np.random.default_rng(0)
    quarter_turns = np.arange(-2000, 2000) * np.pi / 2
    angles = np.append(rng.normal(size=20_000) * 10 ** rng.uniform(-9, 11, 20_000), quarter_turns)
    expected = [(math.cos(x), math.sin(x)) for x in angles]
    assert_close(function(angles[:, None]), expected, 5e-16)
    assert_close([function([x]) for x in angles.tolist()], expected, 5e-16)
    assert function([0.0]).tolist() == [1, 0]


def test_threads_can_share_a_chain(runner):
    chain = Robot.from_file("ur5e").chain()
    batches = np.random.default_rng(0).uniform(-3, 3, (16, 3000, 6))

    def work(batch):
        return np.concatenate([chain.jacobian(batch), [chain.jacobian(q) for q in batch[:200]]])

    with ThreadPoolExecutor(4) as pool:
        assert_close(list(pool.map(work, batches)), list(map(work, batches)), 0)
