"""Real arms with their makers' meshes, on a table, and their gaps as the raw meshes give them."""

from functools import cache
from importlib.metadata import PackageNotFoundError, distribution

import numpy as np
import pytest

from robokin_ros import Robot

coal = pytest.importorskip("coal")
pinocchio = pytest.importorskip("pinocchio")

try:
    SHARE = distribution("example-robot-data").locate_file("cmeel.prefix/share")
except PackageNotFoundError:
    pytest.skip("example-robot-data is absent", allow_module_level=True)
ROBOTS = SHARE / "example-robot-data" / "robots"

# Each arm's file, base link, tip link and a pose above the table.
ARMS = {
    "ur5": (
        "ur_description/urdf/ur5_robot.urdf",
        "base_link",
        "tool0",
        [0, -1.3, 1.9, -2.2, -1.57, 0],
    ),
    "panda": (
        "panda_description/urdf/panda.urdf",
        "panda_link0",
        "panda_hand_tcp",
        [0, 0, 0, -2.2, 0, 2.2, 0.8],
    ),
    "xarm7": (
        "xarm_description/urdf/xarm7.urdf",
        "link_base",
        "link_eef",
        [0, -0.2, 0, 0.8, 0, 1.0, 0],
    ),
}
TABLE = """
  <link name="table">
    <collision><origin xyz="0 0 -0.055"/><geometry><box size="3 3 0.1"/></geometry></collision>
  </link>
  <joint name="table_mount" type="fixed"><parent link="{}"/><child link="table"/></joint>
</robot>"""


class MeshedArm:
    """An arm's chain, and Pinocchio's model of the same text as the judge."""

    def __init__(self, name):
        file, base, tip, self.ready = ARMS[name]
        text = (ROBOTS / file).read_text().replace("package://", f"{SHARE}/")
        text = text.replace("</robot>", TABLE.format(base))
        self.chain = Robot.from_urdf_string(text).chain(tip, base)
        self._model = pinocchio.buildModelFromXML(text)
        self._shapes = pinocchio.buildGeomFromUrdfString(self._model, text, pinocchio.COLLISION)
        self._data, self._placed = self._model.createData(), self._shapes.createData()
        objects = self._shapes.geometryObjects
        links = [self._model.frames[x.parentFrame].name for x in objects]
        # Links on the same joint are rigid together, and those on joints in a row are neighbours.
        joints = [min(x.parentJoint, len(self.ready)) for x in objects]
        self._pairs = [
            (i, j, {links[i], links[j]})
            for i in range(len(objects))
            for j in range(i)
            if abs(joints[i] - joints[j]) > 1
        ]

    def is_within(self, q, distance, links=None):
        """Whether any two links that are no neighbours, or the two `links`, are this near."""
        full = np.zeros(self._model.nq)
        full[: len(q)] = q
        pinocchio.updateGeometryPlacements(
            self._model, self._data, self._shapes, self._placed, full
        )
        request = coal.CollisionRequest()
        request.security_margin = distance
        shapes = [
            (x.geometry, coal.Transform3s(pose.rotation, pose.translation))
            for x, pose in zip(self._shapes.geometryObjects, self._placed.oMg)
        ]
        return any(
            coal.collide(*shapes[i], *shapes[j], request, coal.CollisionResult())
            for i, j, names in self._pairs
            if links is None or names == links
        )

    def random_pose(self, rng):
        lower, upper = np.clip(self.chain.position_limits, -np.pi, np.pi).T
        return rng.uniform(lower + 0.05, upper - 0.05)


meshed_arm = cache(MeshedArm)
