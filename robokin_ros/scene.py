"""What to draw of an arm, in its base frame. RViz's markers and `robokin show` both draw this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from robokin_ros.kinematics.algebra import cross
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.singularity import NEAR_SINGULAR
from robokin_ros.settings import setting

Color = tuple[float, float, float, float]

SKELETON: Color = (0.62, 0.65, 0.7, 1.0)
LINEAR: Color = (1.0, 0.5, 0.05, 1.0)
ANGULAR: Color = (0.25, 0.7, 1.0, 1.0)
UNKNOWN_LABEL = "speed unknown"
_SINGULAR, _WARY, _FREE = (1.0, 0.3, 0.3), (1.0, 0.85, 0.2), (0.3, 0.95, 0.45)
_SHORTEST_ARROW = 1e-3  # metres


@dataclass
class SceneSettings:
    marker_linear_scale: float = setting(1.0, "Metres of arrow for 1 m/s.", (1e-6, 1e3))
    marker_angular_scale: float = setting(0.25, "Metres of arrow for 1 rad/s.", (1e-6, 1e3))
    marker_link_scale: float = setting(0.5, "Links' arrows, relative to the tool's.", (1e-6, 1e3))
    marker_ellipsoid_scale: float = setting(
        0.2, "Metres of semi-axis for 1 m/s at joint rates of norm 1.", (1e-6, 1e3)
    )


class Ellipsoid(NamedTuple):
    center: Array
    axes: Array
    """A rotation, whose columns are the directions of `radii`."""
    radii: Array
    color: Color


class Arrows(NamedTuple):
    """One row for each of `arrow_kinds`."""

    starts: Array
    vectors: Array
    lengths: Array
    widths: Array

    @property
    def are_visible(self) -> NDArray[np.bool_]:
        return self.lengths >= _SHORTEST_ARROW


class Scene(NamedTuple):
    skeleton: Array
    """Each link's origin, then the tool point."""
    width: float
    """Of the skeleton. Other sizes follow it, so that arms of any size look alike."""
    arrows: Arrows
    ellipsoid: Ellipsoid
    label: str


def arrow_kinds(chain: Chain) -> list[tuple[str, int, Color]]:
    """Each arrow's group, number and colour: a pair for each link but the base, then the tool's."""
    owners = [*(("link", number) for number in range(1, len(chain.link_names))), ("tool", 0)]
    parts = ("linear", LINEAR), ("angular", ANGULAR)
    return [(f"{owner}_{part}", number, color) for owner, number in owners for part, color in parts]


def fitted(settings: SceneSettings, chain: Chain) -> SceneSettings:
    """The defaults suit an arm of about a metre. Turning, and sliding, do not grow with an arm as
    its other speeds do, so scales for them that are left at their defaults follow its reach.
    """
    core, angular, ellipsoid = (
        core_of(chain),
        settings.marker_angular_scale,
        settings.marker_ellipsoid_scale,
    )
    if angular == SceneSettings.marker_angular_scale and not 0.6 < core.reach < 2:
        angular *= core.reach
    slides = any(joint.type == "prismatic" for joint in core.path.joints)
    if ellipsoid == SceneSettings.marker_ellipsoid_scale and slides:
        ellipsoid = min(ellipsoid, 0.08 * core.reach)
    return SceneSettings(
        settings.marker_linear_scale, angular, settings.marker_link_scale, ellipsoid
    )


def make_scene(
    chain: Chain, q: Sequence[float], qd: Sequence[float] | None, settings: SceneSettings
) -> Scene:
    """Without `qd` there are no arrows, and the label says that the speed is unknown."""
    core = core_of(chain)
    skeleton, twists, jacobian = core.programs.scene.run(q, qd or [0.0] * len(q))
    width, links = 0.016 * core.reach, len(skeleton) - 2
    settings = fitted(settings, chain)
    scales = [settings.marker_linear_scale, settings.marker_angular_scale]
    scales = [settings.marker_link_scale * scale for scale in scales] * links + scales
    velocities = twists[1:].reshape(-1, 3)
    speeds, factors = np.sqrt((velocities * velocities).sum(axis=1)), np.array(scales)
    widths = np.array([0.45 * width] * 2 * links + [width] * 2)
    starts = skeleton[1:].repeat(2, axis=0)
    arrows = Arrows(starts, velocities * factors[:, None], speeds * factors, widths)

    label = UNKNOWN_LABEL if qd is None else speed_label(*speeds[-2:].tolist())
    axes, semi_axes = _ellipsoid(jacobian[:3])
    color, thickness = _look_at(core.conditioning.margin(jacobian))
    radii = np.maximum(settings.marker_ellipsoid_scale * semi_axes, thickness * width)
    return Scene(skeleton, width, arrows, Ellipsoid(skeleton[-1], axes, radii, color), label)


def speed_label(speed: float, turn_rate: float) -> str:
    return f"{speed:.3f} m/s\n{turn_rate:.3f} rad/s"


def _ellipsoid(linear: Array) -> tuple[Array, Array]:
    """The axes and semi-axes of the tool's linear velocities for joint rates of norm 1."""
    squares, axes = np.linalg.eigh(linear @ linear.T)
    x, y, _ = axes.T.tolist()
    axes[:, 2] = cross(x, y)
    return axes, np.sqrt(abs(squares))


def _look_at(margin: float) -> tuple[Color, float]:
    """The ellipsoid's colour, and its least radius in widths. Near a singularity it is flat, so
    it is drawn thick and nearly opaque there.
    """
    level = min(max(margin / NEAR_SINGULAR, 1.0), 4.0)
    low, high, share = (_SINGULAR, _WARY, level - 1) if level < 2 else (_WARY, _FREE, level / 2 - 1)
    r, g, b = (start + share * (end - start) for start, end in zip(low, high))
    alarm = max(2 - level, 0.0)
    return (r, g, b, 0.4 + 0.55 * alarm), 0.1 + 1.2 * alarm
