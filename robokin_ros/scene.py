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
"""Red, green, blue and opacity, each from 0 to 1."""

SKELETON: Color = (0.62, 0.65, 0.7, 1.0)  # grey
LINEAR: Color = (1.0, 0.5, 0.05, 1.0)  # orange
ANGULAR: Color = (0.25, 0.7, 1.0, 1.0)  # blue
UNKNOWN_LABEL = "speed unknown"

# The ellipsoid's colours at singularity margins of 1, 2 and 4 times NEAR_SINGULAR.
_RED = (1.0, 0.3, 0.3)
_YELLOW = (1.0, 0.85, 0.2)
_GREEN = (0.3, 0.95, 0.45)

_SHORTEST_ARROW = 1e-3  # m; a shorter arrow is hidden, since it would only show noise
_SKELETON_WIDTH = 0.016  # of the arm's reach, so that arms of any size look alike
_LINK_ARROW_WIDTH = 0.45  # of the tool's arrows' width, so that those stand out

# The default scales suit an arm with about a metre of reach. See `fitted`.
_SHORTEST_USUAL_REACH = 0.6  # m; on a smaller arm, the default angular arrows are too long
_LONGEST_USUAL_REACH = 2.0  # m; on a larger arm, they are too short
_PRISMATIC_ELLIPSOID = 0.08  # of the reach; the longest semi-axis that one prismatic joint gives


@dataclass
class SceneSettings:
    """The scales at which velocities are drawn as lengths."""

    marker_linear_scale: float = setting(1.0, "Metres of arrow for 1 m/s.", (1e-6, 1e3))
    marker_angular_scale: float = setting(0.25, "Metres of arrow for 1 rad/s.", (1e-6, 1e3))
    marker_link_scale: float = setting(0.5, "Links' arrows, relative to the tool's.", (1e-6, 1e3))
    marker_ellipsoid_scale: float = setting(
        0.2, "Metres of semi-axis for 1 m/s at joint rates of norm 1.", (1e-6, 1e3)
    )


class Ellipsoid(NamedTuple):
    """The manipulability ellipsoid: the tool's linear velocities for joint rates of norm 1.

    It is centred on the tool point. `center` and `radii` are in metres, as drawn.
    """

    center: Array
    axes: Array
    """A rotation, whose columns are the directions of `radii`."""
    radii: Array
    color: Color


class Arrows(NamedTuple):
    """The velocity arrows, in metres as drawn. Each array has a row for each of `arrow_kinds`."""

    starts: Array
    vectors: Array
    lengths: Array
    widths: Array

    @property
    def are_visible(self) -> NDArray[np.bool_]:
        return self.lengths >= _SHORTEST_ARROW


class Scene(NamedTuple):
    """Everything that is drawn for one state of an arm, in metres in its base frame."""

    skeleton: Array
    """Each link's origin, then the tool point."""
    width: float
    """The width of the skeleton's lines. Other sizes are multiples of it."""
    arrows: Arrows
    ellipsoid: Ellipsoid
    label: str
    """The tool's speed as text."""


def arrow_kinds(chain: Chain) -> list[tuple[str, int, Color]]:
    """Each arrow's group, number and colour: a pair for each link but the base, then the tool's."""
    owners = [*(("link", number) for number in range(1, len(chain.link_names))), ("tool", 0)]
    parts = ("linear", LINEAR), ("angular", ANGULAR)
    return [(f"{owner}_{part}", number, color) for owner, number in owners for part, color in parts]


def fitted(settings: SceneSettings, chain: Chain) -> SceneSettings:
    """The settings, with scales that are still at their defaults fitted to the arm's reach.

    The linear velocities that revolute joints cause grow with the arm, so one scale suits any
    arm. Angular velocities and the velocities of prismatic joints do not grow with it, so their
    scales have to.
    """
    core = core_of(chain)
    angular = settings.marker_angular_scale
    ellipsoid = settings.marker_ellipsoid_scale
    is_usual_size = _SHORTEST_USUAL_REACH < core.reach < _LONGEST_USUAL_REACH
    if angular == SceneSettings.marker_angular_scale and not is_usual_size:
        angular *= core.reach
    has_prismatic = any(joint.type == "prismatic" for joint in core.path.joints)
    if ellipsoid == SceneSettings.marker_ellipsoid_scale and has_prismatic:
        ellipsoid = min(ellipsoid, _PRISMATIC_ELLIPSOID * core.reach)
    return SceneSettings(
        settings.marker_linear_scale, angular, settings.marker_link_scale, ellipsoid
    )


def make_scene(
    chain: Chain, q: Sequence[float], qd: Sequence[float] | None, settings: SceneSettings
) -> Scene:
    """The scene at joint positions `q` and joint rates `qd`.

    Without `qd` there are no arrows, and the label says that the speed is unknown.
    """
    core = core_of(chain)
    skeleton, twists, jacobian = core.programs.scene.run(q, qd or [0.0] * len(q))
    width = _SKELETON_WIDTH * core.reach
    links = len(skeleton) - 2  # the base and the tool point are not counted
    settings = fitted(settings, chain)
    scales = [settings.marker_linear_scale, settings.marker_angular_scale]
    scales = [settings.marker_link_scale * scale for scale in scales] * links + scales
    velocities = twists[1:].reshape(-1, 3)
    speeds = np.sqrt((velocities * velocities).sum(axis=1))
    factors = np.array(scales)
    widths = np.array([_LINK_ARROW_WIDTH * width] * 2 * links + [width] * 2)
    starts = skeleton[1:].repeat(2, axis=0)
    arrows = Arrows(starts, velocities * factors[:, None], speeds * factors, widths)

    label = UNKNOWN_LABEL if qd is None else speed_label(*speeds[-2:].tolist())
    axes, semi_axes = _ellipsoid(jacobian[:3])
    color, thickness = _ellipsoid_style(core.conditioning.margin(jacobian))
    radii = np.maximum(settings.marker_ellipsoid_scale * semi_axes, thickness * width)
    return Scene(skeleton, width, arrows, Ellipsoid(skeleton[-1], axes, radii, color), label)


def speed_label(speed: float, turn_rate: float) -> str:
    return f"{speed:.3f} m/s\n{turn_rate:.3f} rad/s"


def _ellipsoid(linear: Array) -> tuple[Array, Array]:
    """The axes and semi-axes of the tool's linear velocities for joint rates of norm 1."""
    squares, axes = np.linalg.eigh(linear @ linear.T)
    x, y, _ = axes.T.tolist()
    axes[:, 2] = cross(x, y)  # makes the axes right-handed
    return axes, np.sqrt(abs(squares))


def _ellipsoid_style(margin: float) -> tuple[Color, float]:
    """The ellipsoid's colour at a singularity margin, and its least radius in skeleton widths.

    Near a singularity the ellipsoid is flat and hard to see, so it is drawn thicker and
    nearly opaque.
    """
    level = min(max(margin / NEAR_SINGULAR, 1.0), 4.0)
    if level < 2:
        low = _RED
        high = _YELLOW
        share = level - 1
    else:
        low = _YELLOW
        high = _GREEN
        share = level / 2 - 1
    r, g, b = (start + share * (end - start) for start, end in zip(low, high))
    redness = max(2 - level, 0.0)
    opacity = 0.4 + 0.55 * redness
    return (r, g, b, opacity), 0.1 + 1.2 * redness
