"""Read one <joint> element of a URDF description.

Text that is not a number is refused, as in ROS. Numbers that ROS accepts but that mean nothing,
such as a zero axis, give an unusable joint: the robot loads, and no chain can cross that joint.
"""

import math
import re
from dataclasses import replace

from robokin_ros.errors import quoted
from robokin_ros.model.joint import (
    LARGEST,
    MOVING_TYPES,
    ZERO,
    Joint,
    Limits,
    Mimic,
    Placement,
    Vector,
    quaternion_rotation,
)
from robokin_ros.model.location import Location
from robokin_ros.model.text import number_hint
from robokin_ros.model.xml_reader import Element
from robokin_ros.tables.text import NUMBER

XACRO_ADVICE = "unexpanded xacro; run xacro on the file, or load it under a name ending in .xacro"

_FINITE = re.compile(rf"[+-]?{NUMBER}")
_FINITE_OR_INFINITE = re.compile(rf"[+-]?(?:{NUMBER}|inf|infinity)", re.IGNORECASE)
_DEFAULT_AXIS: Vector = (1.0, 0.0, 0.0)
_KNOWN_ATTRIBUTES = {
    "origin": {"xyz", "rpy", "quat_xyzw"},
    "mimic": {"joint", "multiplier", "offset"},
}
_ESSENTIAL_LIMITS = ("lower", "upper", "velocity")
_LIMIT_ATTRIBUTES = {
    "limit": (*_ESSENTIAL_LIMITS, "acceleration", "deceleration"),
    "safety_controller": ("soft_lower_limit", "soft_upper_limit"),
}


def read_joint(element: Element, version: tuple[int, int], warnings: list[str]) -> Joint:
    """The joint that a <joint> element describes, in a file of the given URDF version."""
    try:
        return _JointReader(element, version, warnings).joint()
    except _BadValueError as error:
        raise error.where.error(error.cause) from None


def read_origin(element: Element, version: tuple[int, int]) -> Placement:
    """The <origin> inside any element, such as a <collision>. Raises unless it can be used."""
    try:
        return _JointReader(element, version, []).usable_origin()
    except _BadValueError as error:
        raise error.where.error(error.cause) from None


def read_numbers(element: Element, key: str, count: int) -> tuple[float, ...]:
    """The finite numbers in an attribute that the element must have."""
    _required(element, key)
    try:
        return _numbers(element, key, (0.0,) * count)
    except _BadValueError as error:
        raise error.where.error(error.cause) from None


def has_xacro_expression(text: str) -> bool:
    """True if the text holds a `${...}` or `$(...)` that xacro would have replaced."""
    return "${" in text or "$(" in text


class _BadValueError(Exception):
    """An attribute that cannot be used. It becomes a warning if ROS ignores that attribute."""

    def __init__(self, where: Location, cause: str) -> None:
        super().__init__(f"{where}: {cause}")
        self.where = where
        self.cause = cause


class _JointReader:
    """The reader of one <joint> element. It collects the joint's warnings and its defect."""

    def __init__(self, element: Element, version: tuple[int, int], warnings: list[str]) -> None:
        self._element = element
        self._version = version
        self._warnings = warnings
        self._defect = ""
        self._defect_where = element.where
        self._parts: dict[str, Element] = {}
        """The joint's first child element of each tag."""
        for part in element.children:
            self._add_part(part)

    def joint(self) -> Joint:
        name = _required(self._element, "name")
        joint_type = _required(self._element, "type")
        for role in ("parent", "child"):
            if role not in self._parts:
                raise self._element.where.error(f"joint {name!r} has no <{role}>")
        moves = joint_type in MOVING_TYPES
        if moves and not name:
            self._defect = "its name is empty"
        joint = Joint(
            name,
            joint_type,
            _required(self._parts["parent"], "link"),
            _required(self._parts["child"], "link"),
            origin=self._origin(),
            axis=self._axis() if moves else _DEFAULT_AXIS,
            limits=self._limits(joint_type) if moves else Limits(),
            mimic=self._mimic() if moves else None,
            where=self._element.where,
        )
        if not self._defect:
            return joint
        return replace(joint.as_unusable(self._defect), where=self._defect_where)

    def usable_origin(self) -> Placement:
        origin = self._origin()
        if self._defect:
            raise _BadValueError(self._defect_where, self._defect)
        return origin

    def _add_part(self, part: Element) -> None:
        """Record a child element, and warn of anything ignored that could change the result."""
        if part.tag.startswith("xacro:"):
            self._warn(part, f"<{part.tag}> is ignored as {XACRO_ADVICE}")
        elif self._parts.setdefault(part.tag, part) is not part:
            self._warn(part, f"a second <{part.tag}> is ignored")
        known = _KNOWN_ATTRIBUTES.get(part.tag, part.attributes)
        for key in part.attributes:
            # A no-break space before an attribute becomes part of its name, also in ROS.
            if key not in known or not key.isprintable():
                self._warn(part, f"unknown attribute {key} of <{part.tag}> is ignored")

    def _origin(self) -> Placement:
        element = self._parts.get("origin")
        if element is None:
            return Placement()
        xyz = self._bounded_vector(element, "xyz")
        if "quat_xyzw" in element.attributes:
            try:
                return self._quaternion_origin(element, xyz)
            except _BadValueError as error:
                if self._version >= (1, 1):
                    raise
                self._warnings.append(f"{error}; quat_xyzw is ignored, as ROS does in URDF 1.0")
        return Placement(xyz, self._bounded_vector(element, "rpy"))

    def _quaternion_origin(self, element: Element, xyz: Vector) -> Placement:
        if "rpy" in element.attributes:
            raise _BadValueError(element.where, "<origin> has both rpy and quat_xyzw; keep one")
        x, y, z, w = _rescaled(_numbers(element, "quat_xyzw", (0.0, 0.0, 0.0, 1.0)))
        if not (x or y or z or w):
            cause = "<origin> has a zero quaternion; for no rotation, write 0 0 0 1"
            if self._version < (1, 1):
                raise _BadValueError(element.where, cause)
            self._note_defect(element, cause)
            return Placement(xyz)
        placement = Placement.from_matrix(xyz, quaternion_rotation(x, y, z, w))
        if self._version < (1, 1) and (x or y or z):
            rpy = " ".join(f"{angle + 0.0:.9g}" for angle in placement.rpy)
            self._warn(
                element,
                'ROS ignores quat_xyzw unless <robot> has version="1.1" or later, so TF will '
                f'differ from these results; replace it with rpy="{rpy}"',
            )
        return placement

    def _bounded_vector(self, element: Element, key: str) -> Vector:
        x, y, z = _numbers(element, key, ZERO)
        if max(abs(x), abs(y), abs(z)) < LARGEST:
            return x, y, z
        self._note_defect(element, f"the numbers in {key} must be below {LARGEST:g}")
        return ZERO

    def _axis(self) -> Vector:
        element = self._parts.get("axis")
        if element is None:
            return _DEFAULT_AXIS
        if "xyz" not in element.attributes:
            self._warn(element, "<axis> has no xyz, so it is taken as 1 0 0; ROS takes it as zero")
        x, y, z = _rescaled(_numbers(element, "xyz", _DEFAULT_AXIS))
        if x or y or z:
            return x, y, z
        self._note_defect(element, 'its axis is zero; give it a direction, or write type="fixed"')
        return _DEFAULT_AXIS

    def _limits(self, joint_type: str) -> Limits:
        given = {}
        for tag, keys in _LIMIT_ATTRIBUTES.items():
            element = self._parts.get(tag)
            for key in keys:
                if element is None or key not in element.attributes:
                    continue
                try:
                    (given[key],) = _numbers(element, key, (0.0,), may_be_infinite=True)
                except _BadValueError as error:
                    if key in _ESSENTIAL_LIMITS:
                        raise
                    self._warnings.append(f"{error}; this limit is ignored")
        return Limits.from_urdf(joint_type, given, has_placeholders=self._version < (1, 2))

    def _mimic(self) -> Mimic | None:
        element = self._parts.get("mimic")
        if element is None:
            return None
        (multiplier,) = _numbers(element, "multiplier", (1.0,))
        (offset,) = _numbers(element, "offset", (0.0,))
        return Mimic(_required(element, "joint"), multiplier, offset)

    def _note_defect(self, element: Element, defect: str) -> None:
        self._defect = defect
        self._defect_where = element.where

    def _warn(self, element: Element, text: str) -> None:
        self._warnings.append(f"{element.where}: {text}")


def _required(element: Element, key: str) -> str:
    if key not in element.attributes:
        raise element.where.error(f"<{element.tag}> has no {key}")
    return element.attributes[key]


def _numbers(
    element: Element, key: str, default: tuple[float, ...], may_be_infinite: bool = False
) -> tuple[float, ...]:
    """The numbers in an attribute, which must be as many as `default` has."""
    if key not in element.attributes:
        return default
    text = element.attributes[key]

    def error(cause: str) -> _BadValueError:
        return _BadValueError(
            element.where_is(key), f"<{element.tag}> {key}={quoted(text)}: {cause}"
        )

    if has_xacro_expression(text):
        raise error(f"this is {XACRO_ADVICE}")
    words = text.split()
    for word in words:
        if may_be_infinite:
            is_valid = bool(_FINITE_OR_INFINITE.fullmatch(word))
        else:
            is_valid = bool(_FINITE.fullmatch(word)) and math.isfinite(float(word))
        if not is_valid:
            raise error(f"{quoted(word)} is not a finite number{number_hint(word)}")
    if len(words) != len(default):
        expected = "1 number" if len(default) == 1 else f"{len(default)} numbers"
        raise error(f"expected {expected}, found {len(words)}")
    return tuple(map(float, words))


def _rescaled(direction: tuple[float, ...]) -> tuple[float, ...]:
    """The same direction, at a length that cannot overflow or underflow. Zero stays zero."""
    largest = max(map(abs, direction))
    if largest == 0 or 1 / LARGEST < largest < LARGEST:
        return direction
    return tuple(part / largest for part in direction)
