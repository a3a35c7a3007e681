"""Plot a recording's velocities and singularity margin over time."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.singularity import NEAR_SINGULAR
from robokin_ros.recordings.totals import Motion

_SERIES = ("time", "vx", "vy", "vz", "wx", "wy", "wz", "speed", "singularity_margin")
_MAX_BUCKETS = 8_000  # several for each pixel of the width, so that the grouping does not show
_LONGEST_GAP = 86_400.0  # s; a longer gap is a change of clock, which is not drawn to scale
_MIN_ANGULAR_RANGE = 0.05  # rad/s to each side of zero; a smaller range would magnify noise
_COLORS = "#D55E00", "#009E73", "#0072B2"  # Okabe and Ito's colour-blind-safe palette


class MotionPlot:
    """A plot of a recording, which collects the rows in blocks and is then saved.

    To bound memory, rows are grouped into buckets. Only each bucket's lowest and highest values are
    kept, so no peak is lost. The time axis starts at zero, and runs on where a clock is reset.
    """

    def __init__(self) -> None:
        # The extra column is 1 where a gap in the recording comes before the row.
        self._low = self._high = np.zeros((0, len(_SERIES) + 1))
        self._bucket_size = 1
        self._last_time: float | None = None  # on the recording's clock
        self._elapsed = 0.0  # the same time on the plot's axis

    def add(self, motion: Motion) -> None:
        """Append the next block of rows."""
        rows = np.column_stack([*map(motion.column, _SERIES), motion.is_broken])
        times = rows[:, 0].copy()
        steps = np.diff(times, prepend=times[0] if self._last_time is None else self._last_time)
        steps[motion.is_broken & ((steps < 0) | (steps > _LONGEST_GAP))] = 0.0
        rows[:, 0] = self._elapsed + np.cumsum(steps)
        self._last_time = times[-1]
        self._elapsed = rows[-1, 0]
        low, high = _bucketed(rows, rows, self._bucket_size)
        self._low, self._high = np.vstack([self._low, low]), np.vstack([self._high, high])
        while len(self._low) > _MAX_BUCKETS:
            self._low, self._high = _bucketed(self._low, self._high, 2)
            self._bucket_size *= 2

    def save(self, path: Path, file_format: str, title: str) -> None:
        """Draw the plot and write it to `path`."""
        points = np.stack([self._low, self._high], axis=1).reshape(-1, len(_SERIES) + 1)
        points = np.insert(points, 2 * np.flatnonzero(self._high[:, -1]), np.nan, axis=0)
        time, series = points[:, 0], points[:, 1:].T
        figure = Figure(figsize=(7, 6.4), dpi=200, layout="constrained")
        linear, angular, speed, margin = panels = figure.subplots(
            4, sharex=True, gridspec_kw={"height_ratios": [3, 3, 2, 2]}
        )
        for axes, letter, rows in ((linear, "v", series[:3]), (angular, r"\omega", series[3:6])):
            for name, values, color in zip("xyz", rows, _COLORS):
                axes.plot(time, values, color=color, linewidth=0.7, label=f"${letter}_{name}$")
            legend = axes.legend(
                loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, handlelength=1.2
            )
            for line in legend.get_lines():
                line.set_linewidth(2)
        speed.plot(time, series[6], color="0.15", linewidth=0.7)
        margin.plot(time, series[7], color="0.15", linewidth=0.9)
        margin.axhspan(
            0, NEAR_SINGULAR, color=_COLORS[0], alpha=0.2, linewidth=0, label="near\nsingular"
        )
        margin.legend(
            loc="lower left", bbox_to_anchor=(1, -0.1), frameon=False, handlelength=1.2, fontsize=8
        )
        labels = (
            "linear velocity\n(m/s)",
            "angular velocity\n(rad/s)",
            "speed\n(m/s)",
            "singularity\nmargin",
        )
        for axes, label in zip(panels, labels):
            axes.set_ylabel(label)
            axes.margins(x=0)
            axes.grid(linewidth=0.4, alpha=0.4)
            axes.tick_params(labelsize=9)
            axes.spines[["top", "right"]].set_visible(False)
        low, high = angular.get_ylim()
        angular.set_ylim(min(low, -_MIN_ANGULAR_RANGE), max(high, _MIN_ANGULAR_RANGE))
        speed.set_ylim(bottom=0)
        margin.set_ylim(0, 1.15 * max(np.nanmax(series[7]), NEAR_SINGULAR))
        margin.set_xlabel("time (s)")
        figure.align_ylabels()
        # Matplotlib reads text between dollar signs as mathematics.
        linear.set_title(title.replace("$", r"\$"), fontsize=10)
        figure.savefig(path, format=file_format)


def _bucketed(low: Array, high: Array, size: int) -> tuple[Array, Array]:
    """The minimum of `low` and the maximum of `high` over each group of `size` rows."""
    starts = np.arange(0, len(low), size)
    return np.fmin.reduceat(low, starts), np.fmax.reduceat(high, starts)
