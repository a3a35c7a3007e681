"""Run the product and its peers in turn, check that they agree, and print medians and ratios."""

import argparse
import os
import platform
from importlib.metadata import version
from pathlib import Path

# For the peers too, and before NumPy loads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = "101"

import collisions
import derivatives
import library
import nodes
import recordings
import servo

from robokin_ros.kinematics.codegen.program import runner_name

PARTS = {
    "library": library.against_pinocchio,
    "derivatives": derivatives.against_both,
    "scaling": library.scaling,
    "start": library.start_up,
    "cost": nodes.cost_at_1_khz,
    "markers": nodes.cost_with_markers,
    "everything": nodes.cost_of_everything,
    "service": nodes.service,
    "soak": nodes.soak,
    "rate": nodes.highest_rate,
    "memory": nodes.memory,
    "servo": servo.cost_at_250_hz,
    "timing": servo.timing_at_1_khz,
    "collisions": collisions.added_cost,
    "analyze": recordings.against_a_script,
    "hours": recordings.long_recordings,
}
HEADLINES = ["library", "cost", "servo", "timing"]
"""The parts that run by default. Together they take about five minutes."""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "parts",
        nargs="*",
        metavar="PART",
        help=f"of {', '.join(PARTS)}; or all, which takes about 25 minutes and 12 GB of disk. "
        f"The default is {', '.join(HEADLINES)}",
    )
    parts = parser.parse_args().parts or HEADLINES
    parts = list(PARTS) if parts == ["all"] else parts
    if unknown := set(parts) - set(PARTS):
        parser.error(f"unknown parts: {', '.join(unknown)}")
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    processor = next((x.split(": ")[1] for x in lines if x.startswith("model name")), "unknown")
    packages = ", ".join(f"{name} {version(name)}" for name in ("rclpy", "numpy", "pin"))
    print(f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}")
    print(f"with the {runner_name()} runner")
    for part in parts:
        print(f"\n{PARTS[part].__doc__}", flush=True)
        PARTS[part]()


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        raise SystemExit(130) from None
