"""The servo's parameters."""

from dataclasses import dataclass

from robokin_ros.settings import setting


@dataclass
class ServoSettings:
    joints: tuple[str, ...] = setting(
        (), "The controller's joints, in its order; empty: ask it, else the chain's."
    )
    rate: float = setting(250.0, "Commands per second.", (10.0, 2000.0))
    command_timeout: float = setting(
        0.1, "Seconds without a twist after which it stops.", (0.001, 3600.0)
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
    max_following_error: float = setting(
        0.15, "By how much a joint may fall behind its commands, in rad or m; 0 is off.", (0.0, 1e3)
    )
