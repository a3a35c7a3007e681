"""Keep a simulated arm's joint states on this machine."""

import os

# Each of these can name other hosts.
OUTSIDE_SETTINGS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


def localhost_settings() -> dict[str, str]:
    settings = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":  # later releases warn of this variable
        settings["ROS_LOCALHOST_ONLY"] = "1"
    return settings
