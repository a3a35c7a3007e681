"""Expected values from sources that share no code with the product."""

from xml.dom import expatbuilder

import numpy as np
import pytest
from transforms3d.axangles import axangle2mat
from transforms3d.euler import euler2mat


def assert_close(actual, expected, tolerance=1e-9):
    assert np.shape(actual) == np.shape(expected)
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance)


def in_axes(rotation, twists):
    """Base-axes twists (one, or columns) in the axes that `rotation` has in the base."""
    return np.kron(np.eye(2), rotation.T) @ twists


def differenced_twist(pose_at, q, qd, step=1e-6):
    """In base axes, from poses alone."""
    q, qd = np.asarray(q), np.asarray(qd)
    rate = (pose_at(q + step * qd) - pose_at(q - step * qd)) / (2 * step)
    skew = rate[:3, :3] @ pose_at(q)[:3, :3].T
    return np.array([*rate[:3, 3], skew[2, 1], skew[0, 2], skew[1, 0]])


def differenced_jacobian(pose_at, q):
    return np.reshape([differenced_twist(pose_at, q, unit) for unit in np.eye(len(q))], (-1, 6)).T


class Matrices:
    """A URDF as products of 4 x 4 matrices. Positions are by name; any left out is zero."""

    def __init__(self, text):
        robot = expatbuilder.parseString(text.lstrip(), namespaces=False).documentElement
        self.joints = {}
        for element in robot.childNodes:
            if element.nodeName == "joint":
                parts = [part for part in element.childNodes if part.attributes]
                joint = {part.nodeName: dict(part.attributes.items()) for part in parts}
                self.joints[element.getAttribute("name")] = joint | {
                    "type": element.getAttribute("type")
                }
        self.above = {joint["child"]["link"]: name for name, joint in self.joints.items()}
        parents = {joint["parent"]["link"] for joint in self.joints.values()}
        self.leaves = [link for link in self.above if link not in parents]

    def position(self, name, q):
        joint = self.joints[name]
        if joint["type"] == "fixed":
            return 0.0
        if mimic := joint.get("mimic"):
            leader = self.position(mimic["joint"], q)
            return float(mimic.get("multiplier", 1)) * leader + float(mimic.get("offset", 0))
        return q.get(name, 0.0)

    def axis(self, name):
        axis = np.array(self.joints[name].get("axis", {}).get("xyz", "1 0 0").split(), float)
        return axis / np.linalg.norm(axis)

    def lineage(self, link):
        while link in self.above:
            yield self.above[link]
            link = self.joints[self.above[link]]["parent"]["link"]

    def in_root(self, link, q):
        pose = np.eye(4)
        for name in self.lineage(link):
            joint, origin, motion = self.joints[name], np.eye(4), np.eye(4)
            written = joint.get("origin", {})
            origin[:3, 3] = np.array(written.get("xyz", "0 0 0").split(), float)
            origin[:3, :3] = euler2mat(*map(float, written.get("rpy", "0 0 0").split()))
            if joint["type"] == "prismatic":
                motion[:3, 3] = self.axis(name) * self.position(name, q)
            elif joint["type"] != "fixed":
                motion[:3, :3] = axangle2mat(self.axis(name), self.position(name, q))
            pose = origin @ motion @ pose
        return pose

    def pose(self, base, tip, q, offset=(0, 0, 0)):
        pose = np.linalg.inv(self.in_root(base, q)) @ self.in_root(tip, q)
        pose[:3, 3] += pose[:3, :3] @ offset
        return pose

    def rate(self, name, driver):
        """Of a joint, for a unit rate of an independent one."""
        return self.position(name, {driver: 1.0}) - self.position(name, {})

    def column_formula(self, base, tip, q, offset):
        point = self.pose(base, tip, q, offset)[:3, 3]
        jacobian = np.zeros((6, len(q)))
        # A joint above both ends moves them together, and its two shares cancel.
        for sign, end in ((1, tip), (-1, base)):
            for name in self.lineage(end):
                joint = self.joints[name]
                frame = self.pose(base, joint["child"]["link"], q)
                z = sign * frame[:3, :3] @ self.axis(name)
                turning = [*np.cross(z, point - frame[:3, 3]), *z]
                column = [*z, 0, 0, 0] if joint["type"] == "prismatic" else turning
                jacobian += np.outer(column, [self.rate(name, driver) for driver in q])
        return jacobian


class Pinocchio:
    """Relative to the root. Pinocchio takes mimic joints for independent; this couples them."""

    def __init__(self, text):
        self.pin = pytest.importorskip("pinocchio")
        self.model = self.pin.buildModelFromXML(text)
        self.data = self.model.createData()
        self.matrices = Matrices(text)

    def at(self, names, q):
        model, by_name = self.model, dict(zip(names, q))
        self.configuration = np.zeros(model.nq)
        self.coupling = np.zeros((model.nv, len(names)))
        for name, joint in list(zip(model.names, model.joints))[1:]:
            x = self.matrices.position(name, by_name)
            span = slice(joint.idx_q, joint.idx_q + joint.nq)
            self.configuration[span] = [np.cos(x), np.sin(x)] if joint.nq == 2 else x
            self.coupling[joint.idx_v] = [self.matrices.rate(name, driver) for driver in names]
        self.pin.computeJointJacobians(model, self.data, self.configuration)
        self.pin.updateFramePlacements(model, self.data)
        return self

    def pose(self, link):
        return self.data.oMf[self._frame(link)].homogeneous

    def jacobian(self, link, local=False):
        if not self.model.nv:  # Pinocchio crashes on a robot without joints
            return np.zeros((6, 0))
        axes = self.pin.LOCAL if local else self.pin.LOCAL_WORLD_ALIGNED
        jacobian = self.pin.getFrameJacobian(self.model, self.data, self._frame(link), axes)
        return jacobian.reshape(6, -1) @ self.coupling

    def acceleration(self, link, offset, qd, qdd):
        """The classical one, of a point on the link, in the root's axes."""
        pin, model, data = self.pin, self.model, self.data
        pin.forwardKinematics(
            model, data, self.configuration, self.coupling @ qd, self.coupling @ qdd
        )
        frame = model.frames[self._frame(link)]
        point = frame.placement * pin.SE3(np.eye(3), np.array(offset))
        axes = pin.LOCAL_WORLD_ALIGNED
        return pin.getFrameClassicalAcceleration(model, data, frame.parentJoint, point, axes).vector

    def _frame(self, link):
        return self.model.getFrameId(link, self.pin.FrameType.BODY)
