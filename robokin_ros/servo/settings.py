"""The servo's parameters."""

import math
from dataclasses import dataclass

from robokin_ros.errors import RobokinError
from robokin_ros.kinematics.chain import TWIST_NAMES
from robokin_ros.settings import setting

_LONGEST_PLAN_REUSE = 0.004  # s; a joint at 1 rad/s changes a plan by about 0.4% in this time


@dataclass
class ServoSettings:
    """What a user can set, as a ROS parameter or as a keyword argument of `Servo`."""

    output: str = setting(
        "velocity", "The kind of controller.", choices=("velocity", "position", "trajectory")
    )
    joints: tuple[str, ...] = setting(
        (), "The controller's joints, in its order; empty: ask it, else the chain's."
    )
    rate: float = setting(250.0, "Commands per second.", (10.0, 2000.0))
    command_timeout: float = setting(
        0.1, "Seconds without a twist or a pose target after which it stops.", (0.001, 3600.0)
    )
    state_timeout: float = setting(
        0.1, "Seconds without a new joint state after which it stops.", (0.001, 3600.0)
    )
    max_joint_velocity: float = setting(
        1.0, "Cap on the description's speed limits, in rad/s or m/s.", (1e-6, 1000.0)
    )
    max_joint_acceleration: float = setting(
        10.0, "Limit from one command to the next, in rad/s^2 or m/s^2.", (1e-3, 1e6)
    )
    path_gain: float = setting(
        8.0, "How fast the tool is pulled back to its path, in 1/s; 0 is off.", (0.0, 50.0)
    )
    path_tolerance: float = setting(
        0.02, "Metres that the tool may be from its path, measured across it.", (1e-4, 1e3)
    )
    # The default lets a hobby arm work whose three pitch joints each have a degree of play.
    angle_tolerance: float = setting(
        0.1, "Radians that the tool's orientation may be from its path.", (1e-4, 1e3)
    )
    max_following_error: float = setting(
        0.15,
        "By how much a joint may fall behind its commands, in rad or m. "
        "0 turns off every check that the arm follows, the tolerances included.",
        (0.0, 1e3),
    )
    twist_frame: str = setting("", "The link whose axes an unstamped twist is in; empty: the base.")
    linear_scale: float = setting(
        1.0, "Factor on the linear part of each twist, for joysticks.", (0.0, 1e3)
    )
    angular_scale: float = setting(
        1.0, "Factor on the angular part of each twist, for joysticks.", (0.0, 1e3)
    )
    max_pose_speed: float = setting(
        0.25, "The tool's highest speed towards a pose target, in m/s.", (1e-6, 1e3)
    )
    max_pose_angular_speed: float = setting(
        1.0, "The tool's highest angular speed towards a pose target, in rad/s.", (1e-6, 1e3)
    )
    task_axes: tuple[str, ...] = setting(
        TWIST_NAMES, "The tool's motions that count; the others are free.", choices=TWIST_NAMES
    )
    held_joints: tuple[str, ...] = setting((), "Joints that it must not move.")
    stop_deceleration: float = setting(
        0.0, "Ramp of an ordinary stop, in rad/s^2 or m/s^2; 0: at once.", (0.0, 1e6)
    )
    max_twist_age: float = setting(
        0.0, "Seconds beyond which a stamped twist or pose is refused; 0 is off.", (0.0, 3600.0)
    )
    watchdog: bool = setting(
        True, "With velocity output, start a process that stops the arm if the servo dies."
    )
    avoid_collisions: bool = setting(False, "Keep the description's <collision> shapes apart.")
    collision_margin: float = setting(
        0.01, "Metres of gap to a shape or a wall at which the arm comes to rest.", (0.001, 10.0)
    )
    allowed_collisions: tuple[str, ...] = setting((), "Pairs of links that may touch, as 'a b'.")
    srdf_file: str = setting("", "An SRDF file whose disable_collisions pairs may touch too.")
    workspace_min: tuple[float, ...] = setting(
        (), "The lowest x, y and z of the moving links, in the base.", (-math.inf, math.inf)
    )
    workspace_max: tuple[float, ...] = setting(
        (), "The highest x, y and z of the moving links, in the base.", (-math.inf, math.inf)
    )

    @property
    def steps_per_plan(self) -> int:
        """How many steps follow one plan of the control law, while the request is steady."""
        return max(int(_LONGEST_PLAN_REUSE * self.rate), 1)

    @property
    def plan_period(self) -> float:
        """The seconds that those steps take."""
        return self.steps_per_plan / self.rate

    @property
    def has_obstacles(self) -> bool:
        """Whether the servo keeps the arm from any shapes or walls."""
        return bool(self.avoid_collisions or self.workspace_min or self.workspace_max)

    @property
    def workspace(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The box's corners, infinite where unset. Raises `RobokinError` if they make no box."""
        lowest = self.workspace_min or (-math.inf,) * 3
        highest = self.workspace_max or (math.inf,) * 3
        for name, corner in (("workspace_min", lowest), ("workspace_max", highest)):
            if len(corner) != 3:
                raise RobokinError(
                    f"parameter {name} needs 3 numbers, not {len(corner)}; give x, y and z in "
                    "metres, as in [-1.0, -1.0, 0.0]"
                )
        for axis, low, high in zip("xyz", lowest, highest):
            if not low + 2 * self.collision_margin < high:
                raise RobokinError(
                    f"the workspace has no room along {axis}, from {low:g} to {high:g}; "
                    "workspace_max must exceed workspace_min by over twice collision_margin"
                )
        return lowest, highest

    @property
    def checks_following(self) -> bool:
        """Whether the servo slows or stops for an arm that does not do as it is told."""
        return self.max_following_error > 0
