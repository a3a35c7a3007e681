"""One joint: where it sits, how it moves, and how far."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from robokin_ros.errors import RobokinError, unknown
from robokin_ros.model.location import Location

Vector = tuple[float, float, float]
ZERO: Vector = (0.0, 0.0, 0.0)

LARGEST = 1e12
"""No length, position, rate or factor may reach this, so that no result can overflow."""

_NO_FILE = Location("robot")

_ANY_VALUE = 0.7318  # for a name without one; no number is computed from it

_UNKNOWN_VELOCITY = -1.0
"""rad/s or m/s. Exporters write this value as a placeholder for a speed limit that they lack."""

MOVING_TYPES = ("revolute", "continuous", "prismatic")
MULTI_AXIS_TYPES = ("floating", "planar")
JOINT_TYPES = (*MOVING_TYPES, "fixed", *MULTI_AXIS_TYPES)
"""The types that a description may give."""
UNUSABLE = "unusable"
"""The type of a joint that ROS loads but whose numbers mean nothing, such as a zero axis."""
FREE_TYPES = (*MULTI_AXIS_TYPES, UNUSABLE)
"""The types whose transform does not follow from one position. No chain can cross them."""


class NamedValue(float):
    """A constant plus multiples of a DH table's names: a float to all but the closed forms."""

    constant: float
    terms: Mapping[str, tuple[float, float | None]]
    """Each name's factor and value."""

    @classmethod
    def of(cls, constant: float, terms: Mapping[str, tuple[float, float | None]]) -> "NamedValue":
        parts = (
            factor * (_ANY_VALUE if value is None else value) for factor, value in terms.values()
        )
        named = cls(constant + sum(parts))
        named.constant, named.terms = constant, terms
        return named

    @classmethod
    def sum_of(cls, parts: Sequence[float]) -> float:
        constant, terms = 0.0, dict[str, tuple[float, float | None]]()
        for part in parts:
            constant += part.constant if isinstance(part, cls) else part
            for name, (factor, value) in part.terms.items() if isinstance(part, cls) else ():
                terms[name] = factor + terms.get(name, (0.0,))[0], value
        return cls.of(constant, terms) if terms else constant


def quaternion_rotation(x: float, y: float, z: float, w: float) -> list[list[float]]:
    """Of a quaternion of any length."""
    s = 2 / (w * w + x * x + y * y + z * z)
    return [
        [1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)],
        [s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)],
        [s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)],
    ]


@dataclass(frozen=True)
class Placement:
    """A frame within another: its origin, and roll, pitch and yaw about fixed axes."""

    xyz: Vector = ZERO
    rpy: Vector = ZERO

    @classmethod
    def from_matrix(cls, xyz: Vector, rotation: Sequence[Sequence[float]]) -> "Placement":
        """Roll is taken after yaw is undone. Taken apart, both are noise at a pitch of pi/2."""
        (xx, xy, xz), (yx, yy, yz), (zx, _, _) = rotation
        cos_pitch = math.hypot(xx, yx)
        yaw = math.atan2(yx, xx) if cos_pitch > 1e-14 else 0.0
        c, s = math.cos(yaw), math.sin(yaw)
        roll = math.atan2(s * xz - c * yz, c * yy - s * xy)
        return cls(xyz, (roll, math.atan2(-zx, cos_pitch), yaw))

    def rotation(self) -> NDArray[np.float64]:
        (cr, cp, cy), (sr, sp, sy) = map(math.cos, self.rpy), map(math.sin, self.rpy)
        return np.array(
            [
                [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
                [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
                [-sp, cp * sr, cp * cr],
            ]
        )


@dataclass(frozen=True)
class Limits:
    """How far and how fast a joint may go. What is unknown is infinite."""

    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    """Zero for a locked joint."""
    acceleration: float = math.inf
    """The lesser of those for speeding up and slowing down."""
    soft_range: tuple[float, float] | None = None
    """The part of the range that commands keep to, where the description names one."""

    @classmethod
    def from_urdf(
        cls, joint_type: str, given: Mapping[str, float], has_placeholders: bool = True
    ) -> "Limits":
        """From the attributes of `limit` and `safety_controller`.

        Before URDF 1.2 a file cannot leave a limit out, so exporters write an empty range or a
        zero for one that they do not know. From 1.2 on, those mean that the joint cannot move.
        """
        absent = 0.0 if has_placeholders else math.inf

        def size(key: str) -> float:
            if key == "velocity" and given.get(key) == _UNKNOWN_VELOCITY:
                return math.inf
            value = abs(given.get(key, math.inf))
            return math.inf if has_placeholders and not value > 0 else value

        lower, upper = given.get("lower", 0.0 - absent), given.get("upper", absent)
        if joint_type == "continuous" or (has_placeholders and not lower < upper):
            lower, upper = -math.inf, math.inf
        acceleration = min(size("acceleration"), size("deceleration"))
        if not (lower < upper and acceleration):
            return cls(lower, upper, 0.0)
        soft = (
            max(lower, given.get("soft_lower_limit", lower)),
            min(upper, given.get("soft_upper_limit", upper)),
        )
        is_real = joint_type != "continuous" and soft[0] < soft[1] and soft != (lower, upper)
        return cls(lower, upper, size("velocity"), acceleration, soft if is_real else None)


@dataclass(frozen=True)
class Mimic:
    """A position that is `multiplier` times another joint's, plus `offset`."""

    joint: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Joint:
    """The child's frame in the parent's is `origin`, then the motion on `axis`, then `outboard`.

    Only standard DH needs `outboard`: its link frames lie beyond the joint's axis.
    """

    name: str
    type: str
    parent: str
    child: str
    origin: Placement = Placement()
    axis: Vector = (1.0, 0.0, 0.0)
    outboard: Placement = Placement()
    limits: Limits = Limits()
    mimic: Mimic | None = None
    where: Location = _NO_FILE
    """File and line, for messages."""
    defect: str = ""
    """Why the joint is unusable. Empty for every other type."""

    def __post_init__(self) -> None:
        if self.type not in JOINT_TYPES and not self.defect:
            raise self.error(unknown("type", self.type, JOINT_TYPES))
        numbers = [*self.origin.xyz, *self.origin.rpy, *self.axis]
        if not all(abs(number) < LARGEST for number in numbers):
            raise self.error(f"its origin and axis must be finite and below {LARGEST:g}")
        if self.moves:
            length = math.hypot(*self.axis)
            if length < 1 / LARGEST:
                raise self.error("its axis is zero")
            object.__setattr__(self, "axis", tuple(part / length for part in self.axis))

    @property
    def moves(self) -> bool:
        return self.type in MOVING_TYPES

    def as_unusable(self, defect: str) -> "Joint":
        """This joint, marked so that only the chains that cross it are refused."""
        return replace(self, type=UNUSABLE, mimic=None, defect=defect)

    def require_usable(self) -> None:
        """Raise the defect of an unusable joint, with its file and line."""
        if self.defect:
            raise self.error(self.defect)

    def error(self, cause: str) -> RobokinError:
        return self.where.error(f"joint {self.name!r}: {cause}")

    def remark(self, text: str) -> str:
        return f"{self.where}: joint {self.name!r}: {text}"
