"""A joint of the robot model, with its placement, its limits and its mimic relation."""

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
"""The bound on every length, position, rate and factor, in SI units. It prevents overflow."""

_NO_FILE = Location("robot")

_PLACEHOLDER_VALUE = 0.7318
"""Metres or radians for a DH name without a value. It is arbitrary, and reaches no result."""

_GIMBAL_LOCK_COSINE = 1e-14
"""Below this cosine of the pitch, the yaw is only rounding error and is taken as zero."""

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
    """A float that remembers its formula: a constant plus multiples of a DH table's names.

    Numeric code uses it as a plain float. The closed forms use the names as symbols.
    """

    constant: float
    terms: Mapping[str, tuple[float, float | None]]
    """The factor and the value of each name. The value is None if the table gives none."""

    @classmethod
    def of(cls, constant: float, terms: Mapping[str, tuple[float, float | None]]) -> "NamedValue":
        """The number `constant` plus each name's factor times its value."""
        parts = (
            factor * (_PLACEHOLDER_VALUE if value is None else value)
            for factor, value in terms.values()
        )
        named = cls(constant + sum(parts))
        named.constant = constant
        named.terms = terms
        return named

    @classmethod
    def sum_of(cls, parts: Sequence[float]) -> float:
        """The sum of floats and named values. It is a plain float if no part has a name."""
        constant = 0.0
        terms: dict[str, tuple[float, float | None]] = {}
        for part in parts:
            constant += part.constant if isinstance(part, cls) else part
            for name, (factor, value) in part.terms.items() if isinstance(part, cls) else ():
                terms[name] = factor + terms.get(name, (0.0,))[0], value
        return cls.of(constant, terms) if terms else constant


def quaternion_rotation(x: float, y: float, z: float, w: float) -> list[list[float]]:
    """The 3 x 3 rotation matrix of a quaternion. The quaternion need not have unit length."""
    s = 2 / (w * w + x * x + y * y + z * z)
    return [
        [1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)],
        [s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)],
        [s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)],
    ]


@dataclass(frozen=True)
class Placement:
    """The pose of one frame in another, as in URDF's <origin>.

    `xyz` is in metres. `rpy` is roll, pitch and yaw in radians, about the fixed x, y and z axes.
    """

    xyz: Vector = ZERO
    rpy: Vector = ZERO

    @classmethod
    def from_matrix(cls, xyz: Vector, rotation: Sequence[Sequence[float]]) -> "Placement":
        """The placement with this position and this 3 x 3 rotation matrix.

        The roll is computed after the yaw is undone. At a pitch of pi/2 (gimbal lock), two
        separately computed angles would both be rounding noise.
        """
        (xx, xy, xz), (yx, yy, yz), (zx, _, _) = rotation
        cos_pitch = math.hypot(xx, yx)
        yaw = math.atan2(yx, xx) if cos_pitch > _GIMBAL_LOCK_COSINE else 0.0
        c, s = math.cos(yaw), math.sin(yaw)
        roll = math.atan2(s * xz - c * yz, c * yy - s * xy)
        return cls(xyz, (roll, math.atan2(-zx, cos_pitch), yaw))

    def rotation(self) -> NDArray[np.float64]:
        """The 3 x 3 rotation matrix Rz(yaw) Ry(pitch) Rx(roll)."""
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
    """A joint's position, speed and acceleration limits, in SI units. Unknown ones are infinite."""

    lower: float = -math.inf
    upper: float = math.inf
    velocity: float = math.inf
    """Zero for a locked joint."""
    acceleration: float = math.inf
    """The smaller of the acceleration limit and the deceleration limit."""
    soft_range: tuple[float, float] | None = None
    """The soft position limits, which commands stay within. None if the description has none."""

    @classmethod
    def from_urdf(
        cls, joint_type: str, given: Mapping[str, float], has_placeholders: bool = True
    ) -> "Limits":
        """The limits that the attributes of <limit> and <safety_controller> give.

        Before URDF 1.2 a file cannot leave a limit out, so exporters write an empty range or a
        zero for a limit that they do not know. `has_placeholders` is true for such a file. From
        version 1.2 on, an empty range or a zero means that the joint is locked.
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
        is_narrower = joint_type != "continuous" and soft[0] < soft[1] and soft != (lower, upper)
        return cls(lower, upper, size("velocity"), acceleration, soft if is_narrower else None)


@dataclass(frozen=True)
class Mimic:
    """URDF's <mimic>: a joint's position is `multiplier` times that of `joint`, plus `offset`."""

    joint: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Joint:
    """A joint between a parent link and a child link.

    The child's pose in the parent is `origin`, then the motion about or along `axis`, then
    `outboard`. Only DH tables need `outboard`, because their link frames need not be at the joint.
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
        """True for a revolute, continuous or prismatic joint."""
        return self.type in MOVING_TYPES

    def as_unusable(self, defect: str) -> "Joint":
        """This joint, marked so that only the chains that cross it are refused."""
        return replace(self, type=UNUSABLE, mimic=None, defect=defect)

    def require_usable(self) -> None:
        """Raise the defect of an unusable joint, with its file and line."""
        if self.defect:
            raise self.error(self.defect)

    def error(self, cause: str) -> RobokinError:
        """An error that names this joint and its place in the description."""
        return self.where.error(f"joint {self.name!r}: {cause}")

    def warning(self, text: str) -> str:
        """The text of a warning that names this joint and its place in the description."""
        return f"{self.where}: joint {self.name!r}: {text}"
