"""Environment settings that keep a simulated arm's topics on this machine."""

import os

# Environment variables that can point DDS at other hosts. The demo unsets them.
OUTSIDE_SETTINGS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
# The middlewares that obey the discovery range. Zenoh does not: it reaches what its router reaches.
_DDS_MIDDLEWARES = ("rmw_fastrtps", "rmw_cyclonedds", "rmw_connextdds")


def localhost_settings() -> dict[str, str]:
    """The environment variables that limit DDS discovery to this machine."""
    settings = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
    if os.environ.get("ROS_DISTRO") == "humble":  # later releases deprecate this variable
        settings["ROS_LOCALHOST_ONLY"] = "1"
    return settings


def isolation_warning() -> str:
    """A warning if the middleware in use ignores `localhost_settings`, and otherwise empty text."""
    middleware = os.environ.get("RMW_IMPLEMENTATION", "")
    if not middleware or middleware.startswith(_DDS_MIDDLEWARES):
        return ""
    return (
        f"under {middleware} the demo cannot be kept to this machine: its joint states can "
        "reach other machines. To prevent that, set RMW_IMPLEMENTATION=rmw_fastrtps_cpp"
    )
