"""The motion of a simulated arm that moves by itself.

Each joint swings between its start and one side of it, at a frequency of its own:

    q(t) = start + stroke (1 - cos(frequency t)) / 2.
"""

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.singularity import NEAR_SINGULAR
from robokin_ros.servo.limits import driven_joints

_REVOLUTE_STROKE = 0.7  # rad; easy to see, and far from a full turn
_PRISMATIC_STROKE = 0.2  # m; about what that angle moves the tool of a small arm
# In rad/s, for periods of 4 to 9 s. They differ, so that the motion takes minutes to repeat.
_FREQUENCIES = 0.7 + 0.13 * np.arange(7)
_STROKE_SCALES = (1.0, 0.7, 0.5, 0.35, 0.2, 0.1)  # tried in turn, to keep clear of singularities
_CLEAR_MARGIN = 1.5 * NEAR_SINGULAR  # above the node's warning, since only samples are checked
_CHECKED_TIMES = np.arange(0.0, 700.0, 0.35)  # s; long enough to meet most combinations of phases


class Sweep:
    """A smooth periodic motion from a start pose, within the limits of position and speed.

    Each joint swings towards the side where it has more range. If that would take the arm near a
    singularity, all strokes are shortened. An arm that starts near one gets the full strokes.
    """

    def __init__(self, chain: Chain, start: Array) -> None:
        path = core_of(chain).path
        limits = driven_joints(path)
        above = np.array([joint.upper for joint in limits]) - start
        below = start - np.array([joint.lower for joint in limits])
        speeds = np.array([joint.velocity for joint in limits])
        is_prismatic = [joint.type == "prismatic" for joint in path.joints]
        usual = np.where(is_prismatic, _PRISMATIC_STROKE, _REVOLUTE_STROKE)
        sizes = np.clip(np.maximum(above, below), 0.0, usual)
        full_strokes = np.where(above >= below, sizes, -sizes)
        self._start = start
        self._frequencies = np.minimum(
            np.resize(_FREQUENCIES, len(start)), speeds / np.maximum(sizes, np.finfo(float).eps)
        )
        travel = full_strokes * (1 - np.cos(np.outer(_CHECKED_TIMES, self._frequencies))) / 2
        self._strokes = full_strokes * _clear_scale(chain, start, travel)

    def state_at(self, time: float) -> tuple[Array, Array]:
        """The positions and velocities at this many seconds after the start."""
        phases = self._frequencies * time
        positions = self._start + self._strokes * (1 - np.cos(phases)) / 2
        return positions, self._strokes * self._frequencies * np.sin(phases) / 2


def _clear_scale(chain: Chain, start: Array, travel: Array) -> float:
    """The largest factor on `travel`, (N, n) offsets from `start`, that avoids singularities."""
    if chain.singularity_margin(start) < NEAR_SINGULAR:
        return 1.0
    for scale in _STROKE_SCALES:
        if np.min(chain.singularity_margin(start + scale * travel)) >= _CLEAR_MARGIN:
            break
    return scale
