"""The Python library against Pinocchio's Python API."""

import math
import subprocess
import sys
import time
import timeit
from pathlib import Path
from statistics import median

import numpy as np
import pinocchio as pin
from report import compare, state

from robokin_ros import Robot, derive


def dh_urdf(rows, convention="modified"):
    joints = [{"type": "revolute", "lower": -3, "upper": 3, **row} for row in rows]
    return Robot.from_dh({"convention": convention, "joints": joints}).to_urdf()


def calibrated():
    nominal = [
        (0, 90, 0.1625),
        (-0.425, 0, 0),
        (-0.3922, 0, 0),
        (0, 90, 0.1333),
        (0, -90, 0.0997),
        (0, 0, 0.0996),
    ]
    errors = np.random.default_rng(0).normal(0, 1e-3, (6, 4)).tolist()
    rows = (
        {"a": a + da, "alpha": math.radians(alpha) + dalpha, "d": d + dd, "theta": dtheta}
        for (a, alpha, d), (da, dalpha, dd, dtheta) in zip(nominal, errors)
    )
    return dh_urdf(rows, "standard")


def arms():
    ur5e = Robot.from_file("ur5e").to_urdf()
    # The dimensions of a KUKA iiwa 14.
    twists, lengths = [0, -90, 90, 90, -90, -90, 90], [0.36, 0, 0.42, 0, 0.4, 0, 0.126]
    return {
        "UR5e": ur5e,
        # As in makers' files: these angles' cosines are not zero, so fewer terms fold away.
        "UR5e, rounded angles": ur5e.replace("1.5707963267948966", "1.570796327"),
        # As a factory calibration leaves it: no zeros and no right angles, so nothing folds away.
        "UR5e, calibrated": calibrated(),
        "7 joints": dh_urdf({"alpha": f"{alpha} deg", "d": d} for alpha, d in zip(twists, lengths)),
    }


def medians(functions, number, rounds=15):
    """Seconds a call. The functions take turns, so that a busy moment hits them alike."""
    times = [[timeit.timeit(f, number=number) / number for f in functions] for _ in range(rounds)]
    return np.median(times, axis=0)


def against_pinocchio():
    """The library, against Pinocchio's Python API"""
    for name, urdf in arms().items():
        _one_arm(name, urdf)


def _one_arm(name, urdf):
    chain, model = Robot.from_urdf_string(urdf).chain(), pin.buildModelFromXML(urdf)
    data, frames = model.createData(), [model.getFrameId(link) for link in chain.link_names]
    tip, aligned, local = frames[-1], pin.LOCAL_WORLD_ALIGNED, pin.LOCAL
    batch = np.random.default_rng(0).uniform(-3, 3, (100_000, model.nq))
    q, qd = batch[:2]

    def peer_cycle():
        pin.forwardKinematics(model, data, q, qd)
        pin.computeJointJacobians(model, data)
        return (
            pin.updateFramePlacement(model, data, tip).homogeneous,
            pin.getFrameJacobian(model, data, tip, aligned),
            [pin.getFrameVelocity(model, data, frame, local).vector for frame in frames],
        )

    def peer_jacobian():
        return pin.computeFrameJacobian(model, data, q, tip, aligned)

    def peer_batch():
        jacobians = np.empty((len(batch), 6, model.nv))
        for index, row in enumerate(batch):
            jacobians[index] = pin.computeFrameJacobian(model, data, row, tip, aligned)
        return jacobians

    ours = *chain.evaluate(q, qd), chain.jacobian(q), chain.jacobian(batch)
    for actual, expected in zip(ours, (*peer_cycle(), peer_jacobian(), peer_batch())):
        np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-9)
    times = medians([lambda: chain.evaluate(q, qd), peer_cycle], 3000)
    compare(f"{name}: one cycle", "us", *times * 1e6, "target: at most 0.15")
    times = medians([lambda: chain.jacobian(batch), peer_batch], 1, rounds=7)
    compare(f"{name}: 100,000 Jacobians", "ms", *times * 1e3, "target: at most 0.125")
    compare(
        f"{name}: one Jacobian",
        "us",
        *medians([lambda: chain.jacobian(q), peer_jacobian], 20_000) * 1e6,
        "target: at most 0.8",
    )


def scaling():
    """Chains of growing length, for each joint: load and generate; one cycle"""
    for count in (6, 60, 600):
        urdf = dh_urdf({"alpha": 0.3 + i % 3, "a": 0.1, "d": 0.05} for i in range(count))
        q = np.full(count, 0.3)

        def set_up(urdf=urdf, q=q):
            chain = Robot.from_urdf_string(urdf).chain()
            chain.evaluate(q, q)
            return chain

        (seconds,) = medians([set_up], 1, rounds=5)
        (cycle,) = medians([lambda chain=set_up(), q=q: chain.evaluate(q, q)], 6000 // count)  # noqa: B008
        state(f"{count} joints", f"{seconds / count * 1e3:.2f} ms; {cycle / count * 1e6:.2f} us")


def start_up():
    """Waiting times"""
    command = [Path(sys.executable).with_name("robokin"), "info", "ur5e"]
    times = timeit.repeat(
        lambda: subprocess.run(command, check=True, capture_output=True), number=1, repeat=9
    )
    state("robokin info ur5e", f"{median(times):.2f} s  target: under 0.5")
    start = time.perf_counter()
    derive(Robot.from_urdf_string(arms()["UR5e, rounded angles"]).chain())
    state(
        "derive, UR5e with rounded angles", f"{time.perf_counter() - start:.2f} s  target: under 30"
    )
