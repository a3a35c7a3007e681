"""The higher derivatives, against their counterparts in Pinocchio and the Robotics Toolbox."""

import numpy as np
import pinocchio as pin
import roboticstoolbox
from library import medians
from report import compare

from robokin_ros import Robot

ALIGNED = pin.LOCAL_WORLD_ALIGNED


def against_both():
    """Derivatives of a UR5e, against Pinocchio and the Robotics Toolbox"""
    robot = Robot.from_file("ur5e")
    chain, model = robot.chain(), pin.buildModelFromXML(robot.to_urdf())
    data, tip = model.createData(), model.getFrameId("tool0")
    toolbox = _toolbox_chain(model, tip)
    q, qd, qdd = np.random.default_rng(0).uniform(-2, 2, (3, 6))

    def acceleration():
        pin.forwardKinematics(model, data, q, qd, qdd)
        return pin.getFrameClassicalAcceleration(model, data, tip, ALIGNED).vector

    def analytic_jacobian():
        J = pin.computeFrameJacobian(model, data, q, tip, ALIGNED)
        rpy = pin.rpy.matrixToRpy(data.oMf[tip].rotation)
        J[3:] = pin.rpy.computeRpyJacobianInverse(rpy, ALIGNED) @ J[3:]
        return J

    for name, ours, peer in (
        ("acceleration, Pinocchio", lambda: chain.acceleration(q, qd, qdd), acceleration),
        ("hessian, Toolbox", lambda: chain.hessian(q), lambda: toolbox.hessian0(q)),
        ("analytic_jacobian, Pinocchio", lambda: chain.analytic_jacobian(q), analytic_jacobian),
        (
            "analytic_jacobian, Toolbox",
            lambda: chain.analytic_jacobian(q),
            lambda: toolbox.jacob0_analytical(q, "rpy/zyx"),
        ),
        (
            "manipulability_gradient, Toolbox",
            lambda: chain.manipulability_gradient(q),
            lambda: toolbox.jacobm(q)[:, 0],
        ),
    ):
        np.testing.assert_allclose(ours(), peer(), rtol=0, atol=1e-9)
        compare(name, "us", *medians([ours, peer], 2000) * 1e6, "target: at most 1")


def _toolbox_chain(model, tip):
    """From Pinocchio's placements, as a sequence of elementary transforms."""
    ET, parts = roboticstoolbox.ET, []
    for placement, joint in list(zip(model.jointPlacements, model.joints))[1:]:
        turn = {"JointModelRY": ET.Ry, "JointModelRZ": ET.Rz}[joint.shortname()]
        parts += [ET.SE3(placement.homogeneous), turn()]
    return roboticstoolbox.ETS([*parts, ET.SE3(model.frames[tip].placement.homogeneous)])
