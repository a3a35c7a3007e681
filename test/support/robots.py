"""Robots to test on."""

import os
import shutil
import warnings
from pathlib import Path
from xml.sax.saxutils import quoteattr

import numpy as np
import pytest

from robokin_ros import RobokinWarning, Robot

ROOT = Path(__file__).resolve().parents[2]
UR5E_FILE = ROOT / "resource" / "ur5e.urdf"
CORPUS = Path(os.environ.get("ROBOKIN_URDF_CORPUS", ROOT.parent / "shared" / "urdf"))
needs_corpus = pytest.mark.skipif(not CORPUS.is_dir(), reason="the makers' URDF files are absent")
needs_check_urdf = pytest.mark.skipif(not shutil.which("check_urdf"), reason="no check_urdf")

UR_JOINTS = [
    f"{name}_joint"
    for name in ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
]
# The results are Pinocchio's on the maker's description, to six decimals.
UR_Q = [0.1, -1.2, 1.4, -0.9, 1.1, 0.3]
UR_QD = [0.2, -0.1, 0.3, 0.4, -0.5, 0.6]
UR_POSITION = [0.649335, 0.244525, 0.461627]
UR_TWIST_BASE = [-0.136832, 0.165650, -0.155300, -0.000634, 0.876473, 0.926900]
UR_TWIST_TOOL = [0.222627, -0.112542, -0.089734, 0.647974, 0.483054, 0.986984]


def joint(
    name,
    parent,
    child,
    kind="revolute",
    xyz="0 0 0",
    rpy="0 0 0",
    axis="0 0 1",
    extra="",
    limit='lower="-3" upper="3" velocity="2"',
):
    return (
        f'<joint name={quoteattr(name)} type="{kind}"><parent link={quoteattr(parent)}/>'
        f'<child link={quoteattr(child)}/><origin xyz="{xyz}" rpy="{rpy}"/><axis xyz="{axis}"/>'
        f'<limit {limit} effort="1"/>{extra}</joint>'
    )


def soft_limits(lower, upper):
    bounds = f'soft_lower_limit="{lower}" soft_upper_limit="{upper}"'
    return f'<safety_controller {bounds} k_velocity="10"/>'


def urdf(links, *joints, version=None):
    """Line 1 is the robot, line 2 its links, and each joint has a line after that."""
    names = links.split() if isinstance(links, str) else links
    elements = "".join(f"<link name={quoteattr(name)}/>" for name in names)
    declared = f' version="{version}"' if version else ""
    return "\n".join([f'<robot name="test"{declared}>', elements, *joints, "</robot>"])


def quietly(load, *arguments):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RobokinWarning)
        return load(*arguments)


def chain_of(text, *arguments, **options):
    return Robot.from_urdf_string(text).chain(*arguments, **options)


def two_link(length=0.5):
    """Planar; the tip is at (length c1 + 0.3 c12, length s1 + 0.3 s12)."""
    return urdf(
        "base upper fore tool0",
        joint("j1", "base", "upper"),
        joint("j2", "upper", "fore", xyz=f"{length} 0 0"),
        joint("hand", "fore", "tool0", "fixed", xyz="0.3 0 0"),
    )


# Its twist in base axes is (x', y', 0, 0, 0, spin'), so it shows the joint velocities as they are.
GANTRY = urdf(
    "base bridge carriage tool0 finger",
    joint("x", "base", "bridge", "prismatic", axis="1 0 0"),
    joint("y", "bridge", "carriage", "prismatic", axis="0 1 0"),
    joint("spin", "carriage", "tool0", "continuous"),
    joint("grip", "tool0", "finger", "prismatic", xyz="0.1 0 0", axis="0 1 0"),
)


CAMERA = urdf("body lens", joint("mount", "body", "lens", "fixed")).replace("test", "camera")
PAN_TILT = urdf("post head", joint("pan", "post", "head")).replace("test", "head")


def serial(count):
    links = [f"l{i}" for i in range(count + 1)]
    axes = ["0 0 1", "0 1 0", "1 0 0"]
    joints = (
        joint(f"j{i}", links[i], links[i + 1], xyz="0.01 0 0.02", axis=axes[i % 3])
        for i in range(count)
    )
    return urdf(links, *joints)


def random_tree(rng, size=9):
    """Every type of joint, on any axis, with mimics of earlier joints on any branch."""

    def words(values):
        return " ".join(map(repr, np.asarray(values, float).tolist()))

    joints = []
    for i in range(1, size):
        kind = rng.choice(["revolute", "revolute", "continuous", "prismatic", "fixed"])
        is_aligned = rng.random() < 0.5  # zeros and ones take their own ways through the generator
        rpy = rng.integers(-2, 3, 3) * np.pi / 2 if is_aligned else rng.uniform(-3, 3, 3)
        axis = (
            np.eye(3)[rng.integers(3)] * rng.choice([-1, 1]) if is_aligned else rng.normal(size=3)
        )
        xyz = rng.choice([0, 1, -1, 2, 0.3], 3) if is_aligned else rng.uniform(-0.5, 0.5, 3)
        mimic = ""
        if i > 1 and rng.random() < 0.25:
            factors = f'multiplier="{rng.choice([-1, 1, 0.5, 2])}" offset="{rng.choice([0, 0.3])}"'
            mimic = f'<mimic joint="j{rng.integers(1, i)}" {factors}/>'
        parent = f"l{rng.integers(max(0, i - 3), i)}"
        joints.append(
            joint(f"j{i}", parent, f"l{i}", kind, words(xyz), words(rpy), words(axis), mimic)
        )
    return urdf([f"l{i}" for i in range(size)], *joints)
