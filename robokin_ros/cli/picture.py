"""Draw the scene of the RViz markers with Matplotlib, for `robokin show`."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from mpl_toolkits.mplot3d import Axes3D

from robokin_ros.errors import RobokinError
from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain
from robokin_ros.scene import (
    ANGULAR,
    LINEAR,
    SKELETON,
    Ellipsoid,
    SceneSettings,
    arrow_kinds,
    fitted,
    make_scene,
)

_FORMATS = (".png", ".svg", ".pdf", ".jpg")


def save_picture(chain: Chain, q: list[float], qd: list[float] | None, path: str) -> None:
    """Draw the arm at `q`, with velocity arrows if `qd` is given, and write the picture."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise RobokinError(f"cannot write {path}: its name must end in {', '.join(_FORMATS)}")
    settings = fitted(SceneSettings(), chain)
    scene = make_scene(chain, q, qd, SceneSettings())
    figure = Figure(figsize=(8, 7), dpi=120)
    axes: Axes3D = figure.add_axes((0.0, 0.02, 0.97, 0.88), projection="3d")
    axes.plot(
        *scene.skeleton.T, "o-", color=SKELETON, linewidth=5, markersize=8, markerfacecolor="0.3"
    )
    extent = [scene.skeleton, _draw_ellipsoid(axes, scene.ellipsoid)]
    arrows, colors = scene.arrows, [color for _, _, color in arrow_kinds(chain)]
    for index in np.flatnonzero(arrows.are_visible):
        start, vector = arrows.starts[index], arrows.vectors[index]
        style = {"color": colors[index], "linewidth": 4 * arrows.widths[index] / scene.width}
        axes.quiver(*start, *vector, arrow_length_ratio=0.15, **style)
        extent.append(start + vector)
    extent.append(_draw_base_axes(axes, 10 * scene.width))
    _fit_view(axes, np.vstack(extent))

    title = f"{chain.tip} relative to {chain.base}: {', '.join(scene.label.splitlines())}"
    figure.suptitle(title.replace("$", r"\$"))  # Matplotlib reads $...$ as mathematics
    legend = {
        "links and joints": SKELETON,
        f"linear velocity ({settings.marker_linear_scale:g} m for 1 m/s)": LINEAR,
        f"angular velocity ({settings.marker_angular_scale:.2g} m for 1 rad/s)": ANGULAR,
        "velocity ellipsoid (red near a singularity)": scene.ellipsoid.color,
    }
    handles = [Line2D([], [], color=color, linewidth=4) for color in legend.values()]
    handles.append(Line2D([], [], color="tab:red", linewidth=1.5))
    figure.legend(
        handles,
        [*legend, "the base's axes x, y, z"],
        loc="upper left",
        bbox_to_anchor=(0.0, 0.95),
        frameon=False,
    )
    try:
        figure.savefig(path)
    except OSError as error:
        raise RobokinError(f"cannot write {path}: {error.strerror}") from error


def _draw_ellipsoid(axes: Any, ellipsoid: Ellipsoid) -> Array:
    """Draw the velocity ellipsoid, and return the points of its surface."""
    u, v = np.meshgrid(np.linspace(0, 2 * np.pi, 37), np.linspace(0, np.pi, 19))
    sphere = np.stack([np.cos(u) * np.sin(v), np.sin(u) * np.sin(v), np.cos(v)], axis=-1)
    surface: Array = ellipsoid.center + (sphere * ellipsoid.radii) @ ellipsoid.axes.T
    axes.plot_surface(*surface.T, color=ellipsoid.color[:3], alpha=0.18, linewidth=0)
    return surface.reshape(-1, 3)


def _draw_base_axes(axes: Any, length: float) -> Array:
    """Draw the base's x, y and z axes in RViz's colours, and return their end points."""
    ends = length * np.eye(3)
    for name, end, color in zip("xyz", ends, ("tab:red", "tab:green", "tab:blue")):
        axes.plot(*np.transpose([0 * end, end]), color=color, linewidth=1.5, zorder=10)
        axes.text(*(1.15 * end), name, color=color, ha="center", va="center", zorder=10)
    return ends


def _fit_view(axes: Any, points: Array) -> None:
    """Set the axis limits to a cube around the points, so that nothing is distorted."""
    low, high = points.min(axis=0), points.max(axis=0)
    half = max(0.55 * (high - low).max(), 0.05)
    for name, middle in zip("xyz", (low + high) / 2):
        axes.set(**{f"{name}lim": (middle - half, middle + half), f"{name}label": f"{name} (m)"})
    axes.set_box_aspect((1, 1, 1))
    axes.view_init(elev=22, azim=-60)
