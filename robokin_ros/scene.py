"""What to draw of an arm, in its base frame. RViz's markers and `robokin show` both draw this."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.singularity import NEAR_SINGULAR
from robokin_ros.settings import setting

Color = tuple[float, float, float, float]

SKELETON: Color = (0.62, 0.65, 0.7, 1.0)
LINEAR: Color = (1.0, 0.5, 0.05, 1.0)
ANGULAR: Color = (0.25, 0.7, 1.0, 1.0)
_SINGULAR, _WARY, _FREE = (1.0, 0.2, 0.2), (1.0, 0.85, 0.2), (0.3, 0.95, 0.45)
_SHORTEST_ARROW = 1e-3  # metres


@dataclass
class SceneSettings:
    marker_linear_scale: float = setting(1.0, "Metres of arrow for 1 m/s.", (1e-6, 1e3))
    marker_angular_scale: float = setting(0.25, "Metres of arrow for 1 rad/s.", (1e-6, 1e3))
    marker_link_scale: float = setting(0.5, "Links' arrows, relative to the tool's.", (1e-6, 1e3))
    marker_ellipsoid_scale: float = setting(
        0.2, "Metres of semi-axis for 1 m/s at joint rates of norm 1.", (1e-6, 1e3)
    )


@dataclass(frozen=True)
class Arrow:
    group: str
    number: int
    start: Array
    vector: Array
    width: float
    color: Color

    @property
    def is_visible(self) -> bool:
        return bool(np.linalg.norm(self.vector) >= _SHORTEST_ARROW)


@dataclass(frozen=True)
class Ellipsoid:
    center: Array
    axes: Array
    """A rotation, whose columns are the directions of `radii`."""
    radii: Array
    color: Color


@dataclass(frozen=True)
class Scene:
    skeleton: Array
    """Each link's origin, then the tool point."""
    width: float
    """Of the skeleton. Other sizes follow it, so that arms of any size look alike."""
    arrows: list[Arrow]
    """Always the same ones for a chain; those at rest are not visible."""
    ellipsoid: Ellipsoid
    label: str


def make_scene(
    chain: Chain, q: Sequence[float], qd: Sequence[float] | None, settings: SceneSettings
) -> Scene:
    """Without `qd` there are no arrows, and the label says that the speed is unknown."""
    rates = [0.0] * len(q) if qd is None else qd
    origins, tool = chain.link_poses(q)[:, :3, 3], chain.pose(q)[:3, 3]
    skeleton = np.vstack([origins, tool])
    width = 0.014 * max(float(np.linalg.norm(np.diff(skeleton, axis=0), axis=1).sum()), 0.2)
    jacobian = chain.jacobian(q)
    twist = jacobian @ rates

    def pair(owner: str, number: int, start: Array, twist: Array, width: float) -> list[Arrow]:
        linear = settings.marker_linear_scale * twist[:3]
        angular = settings.marker_angular_scale * twist[3:]
        return [
            Arrow(f"{owner}_linear", number, start, linear, width, LINEAR),
            Arrow(f"{owner}_angular", number, start, angular, width, ANGULAR),
        ]

    arrows = pair("tool", 0, tool, twist, width)
    link_twists = settings.marker_link_scale * chain.link_twists(q, rates, "base")
    for number in range(1, len(origins)):
        arrows += pair("link", number, origins[number], link_twists[number], 0.45 * width)
    speed, turn_rate = np.linalg.norm(twist.reshape(2, 3), axis=1)
    label = "speed unknown" if qd is None else f"{speed:.3f} m/s\n{turn_rate:.3f} rad/s"
    ellipsoid = _ellipsoid(jacobian, tool, settings.marker_ellipsoid_scale, 0.1 * width, chain)
    return Scene(skeleton, width, arrows, ellipsoid, label)


def _ellipsoid(
    jacobian: Array, center: Array, scale: float, thinnest: float, chain: Chain
) -> Ellipsoid:
    """The tool's linear velocities for joint rates of norm 1."""
    squares, axes = np.linalg.eigh(jacobian[:3] @ jacobian[:3].T)
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    radii = np.maximum(scale * np.sqrt(abs(squares)), thinnest)
    margin = core_of(chain).conditioning.margin(jacobian)
    stops = NEAR_SINGULAR * np.array([1, 2, 4])
    r, g, b = (float(np.interp(margin, stops, part)) for part in zip(_SINGULAR, _WARY, _FREE))
    return Ellipsoid(center, axes, radii, (r, g, b, 0.4))
