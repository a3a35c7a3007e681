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
# Zenoh, for one, goes wherever its router leads.
_HEED_THE_RANGE = ("rmw_fastrtps", "rmw_cyclonedds", "rmw_connextdds")


def localhost_settings() -> dict[str, str]:
    settings = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":  # later releases warn of this variable
        settings["ROS_LOCALHOST_ONLY"] = "1"
    return settings


def leak() -> str:
    """Why these settings do not keep it here; empty where they do."""
    middleware = os.environ.get("RMW_IMPLEMENTATION", "")
    if not middleware or middleware.startswith(_HEED_THE_RANGE):
        return ""
    return (
        f"under {middleware} the demo cannot be kept to this machine: its joint states reach "
        "whatever that connects to. To keep it here, set RMW_IMPLEMENTATION=rmw_fastrtps_cpp"
    )
