"""The native runner against the Python one, and on tapes that it must refuse."""

import math

import numpy as np
import pytest

from robokin_ros import Robot
from robokin_ros.kinematics.codegen import program
from robokin_ros.kinematics.codegen.assembly import assemble
from robokin_ros.kinematics.singularity import thin_svd

from support import robots
from support.references import assert_close
from support.tapes import random_tape


def everything(robot, tip, seed):
    chain = robot.chain(tip, offset=(0.1, -0.2, 0.3))
    q, qd = np.random.default_rng(seed).uniform(-7, 7, (2, 40, len(chain.joint_names)))
    return [
        result
        for q, qd in ((q, qd), (q[0], qd[0]))
        for result in (
            *chain.evaluate(q, qd),
            chain.link_poses(q),
            chain.jacobian(q, tip),
            chain.jacobian_dot(q, qd, tip),
            chain.twist(q, qd),
            chain.link_twists(q, qd, "base"),
        )
    ]


@pytest.mark.parametrize("seed", range(15))
def test_both_runners_agree_on_any_robot(seed, monkeypatch):
    robot = Robot.from_urdf_string(robots.random_tree(np.random.default_rng(seed)))
    assert program.runner_name() == "native"
    native = everything(robot, "l8", seed)
    monkeypatch.setattr(program, "native", None)
    for actual, expected in zip(native, everything(robot, "l8", seed), strict=True):
        assert_close(actual, expected, 1e-12)


def sound_tape():
    """cos(x) * 2 + sin(x) * x"""
    return {
        "sizes": (1,),
        "constants": [2.0],
        "instructions": [[0, 2, 0, 3, 0, 0], [1, 4, 2, 1, 3, 0]],
        "outputs": [[1, 4]],
        "shapes": ((1,),),
        "registers": 5,
        "largest": 10.0,
    }


def with_second(*instruction):
    return {"instructions": [[0, 2, 0, 3, 0, 0], instruction]}


@pytest.mark.parametrize(
    "fault",
    [
        {"registers": 4},
        {"registers": -1},
        {"registers": 2**40},
        {"sizes": ()},
        {"sizes": (-1,)},
        {"sizes": (9,)},
        {"sizes": (0,) * 5},
        {"shapes": ()},
        {"shapes": ((2,),)},
        {"shapes": ((0,),)},
        {"shapes": ((2**24,) * 4,)},
        {"shapes": ((1,) * 5,)},
        {"shapes": (1,)},
        {"outputs": [[1, 5]]},
        {"outputs": [[2, 4]]},
        {"outputs": [[1, 4, 0]]},
        {"instructions": [[1, 4, 0, 0, 0]]},
        {"instructions": [[0, 4, 0, 1, 0, 0]]},  # writes a constant
        {"instructions": [[0, 4, 0, 4, 0, 0]]},
        with_second(2, 4, 2, 1, 3, 0),
        with_second(1, 4, 2, 1, 3, -1),
        with_second(1, 4, 2, 1, 4, 0),  # reads what is not written yet
        with_second(1, 0, 2, 1, 3, 3),
        with_second(1, 3, 2, 1, 3, 0),
    ],
)
def test_an_unsound_tape_is_refused(fault):
    assert_close(program.native.Runner(**sound_tape()).run([1]), [2 * math.cos(1) + math.sin(1)])
    with pytest.raises(ValueError, match="the tape"):
        program.native.Runner(**sound_tape() | fault)


def test_arguments_that_do_not_fit_are_refused():
    runner = program.native.Runner(**sound_tape())
    for arguments in ([], [[]], [[1, 2]], [[1], [1]], [None], [["1"]], [np.zeros((1, 2))]):
        assert runner.try_run(*arguments) is None
        for method in (runner.run, runner.run_batch):
            with pytest.raises(ValueError, match="do not fit"):
                method(*arguments)
    assert [runner.try_run([x]) for x in (10, math.nan, -math.inf)] == [None] * 3


def test_a_damaged_tape_is_refused_or_gives_the_same_in_a_batch():
    """Reading a register that was never written would give something else each time."""
    rng, verdicts = np.random.default_rng(0), set()
    for seed in range(25):
        tape, outputs = random_tape(seed)
        sizes, constants, instructions, results, registers = assemble(tape, outputs)
        for _ in range(40 * bool(instructions.size)):
            damaged = instructions.copy()
            damaged.flat[rng.integers(damaged.size)] = rng.integers(-2, registers + 2)
            shapes, state = ((len(outputs),),), [rng.uniform(-1, 1, size) for size in sizes]
            try:
                runner = program.native.Runner(
                    sizes, constants, damaged, results, shapes, registers, 1e12
                )
            except ValueError:
                verdicts.add("refused")
            else:
                verdicts.add("run")
                batch = runner.run_batch(*(np.tile(each, (33, 1)) for each in state))
                np.testing.assert_allclose(batch[-1], runner.run(*state), 1e-9, 1e-9)
    assert verdicts == {"refused", "run"}


def assert_is_the_svd(matrix):
    U, s, Vt = thin_svd(matrix)
    expected = np.linalg.svd(matrix, compute_uv=False)
    rounding = 1e-14 * expected.max(initial=0.0)
    assert_close(s, expected, rounding)
    assert_close(U * s @ Vt, matrix, rounding)
    assert_close(U.T @ U, np.eye(len(s)), 1e-14)
    assert_close(Vt @ Vt.T, np.eye(len(s)), 1e-14)


@pytest.mark.parametrize("joints", [1, 3, 5, 6, 7, 32])
def test_the_native_svd_agrees_with_numpy(joints):
    rng, size = np.random.default_rng(joints), min(joints, 6)
    for weakest in 10.0 ** rng.uniform(-8, 0, 100):
        U, _, Vt = np.linalg.svd(rng.normal(size=(6, joints)), full_matrices=False)
        matrix = U * np.geomspace(1, weakest, size) @ Vt * 10 ** rng.uniform(-3, 3)
        assert program.native.wide_svd(matrix.T if joints < 6 else matrix)
        assert_is_the_svd(matrix)


@pytest.mark.parametrize(
    "matrix",
    [
        np.zeros((6, 0)),
        np.zeros((6, 6)),
        np.ones((6, 7)),
        np.diag([1.0, 1, 1, 1, 1, 0]),
        np.eye(6, 33),
        1e200 * np.tri(6),
        1e-200 * np.tri(6),
        np.eye(6, dtype=int),
    ],
)
def test_what_the_native_svd_declines_goes_to_numpy(matrix):
    assert program.native.wide_svd(matrix) is None
    assert_is_the_svd(matrix)


@pytest.mark.parametrize("shape", [(1, 6), (6, 6)])
@pytest.mark.parametrize("value", [math.nan, math.inf])
def test_the_native_svd_declines_a_number_that_is_not_finite(shape, value):
    matrix = np.eye(*shape)
    matrix[-1, 2] = value
    assert program.native.wide_svd(matrix) is None
