"""The parameters that say how joint states are read."""

from dataclasses import dataclass

from robokin_ros.settings import setting


@dataclass
class TrackerSettings:
    """The parameters of a `JointTracker`: where velocities come from, and when a state is stale."""

    velocity_source: str = setting(
        "auto",
        "Where joint velocities come from. auto: the message, else differences of positions.",
        choices=("auto", "message", "difference"),
    )
    velocity_filter_cutoff: float = setting(
        0.0, "Cutoff of a low-pass filter on estimated velocities, in Hz; 0 is off.", (0.0, 1e4)
    )
    state_timeout: float = setting(
        0.5, "Age at which a joint's state is stale, in seconds.", (0.001, 3600.0)
    )
