import subprocess
from math import inf

import pytest

from robokin_ros import RobokinWarning, Robot
from robokin_ros.model.files import read_description
from robokin_ros.model.joint import Limits

from support import robots
from support.robots import joint, soft_limits, urdf

RANGE = 'lower="-1" upper="2"'
CASES = [
    ("1.0", f'{RANGE} velocity="-1.5"', "", Limits(-1, 2, 1.5)),
    ("1.0", f'{RANGE} velocity="-1"', "", Limits(-1, 2)),
    ("1.2", f'{RANGE} velocity="-1.0"', "", Limits(-1, 2)),
    ("1.0", f'{RANGE} velocity="1" acceleration="-1"', "", Limits(-1, 2, 1, 1)),
    ("1.1", 'lower="1" upper="1" velocity="0" acceleration="0"', "", Limits()),
    ("1.0", 'upper="2" acceleration="3"', "", Limits(0, 2, inf, 3)),
    ("1.2", 'upper="2"', "", Limits(-inf, 2)),
    ("1.2", "", "", Limits()),
    ("1.2", f'{RANGE} acceleration="3" deceleration="4"', "", Limits(-1, 2, inf, 3)),
    ("1.2", f'{RANGE} acceleration="3" deceleration="-2"', "", Limits(-1, 2, inf, 2)),
    ("1.2", f'{RANGE} velocity="0"', "", Limits(-1, 2, 0)),
    ("1.2", f'{RANGE} velocity="1" acceleration="0"', "", Limits(-1, 2, 0)),
    ("1.10", 'lower="1" upper="1" velocity="3"', "", Limits(1, 1, 0)),
    ("1.0", RANGE, soft_limits(-0.5, 1), Limits(-1, 2, soft_range=(-0.5, 1))),
    ("1.0", RANGE, soft_limits(-5, 1), Limits(-1, 2, soft_range=(-1, 1))),
    ("1.0", "", soft_limits(-5, 1), Limits(soft_range=(-5, 1))),
    ("1.0", RANGE, '<safety_controller soft_upper_limit="1"/>', Limits(-1, 2, soft_range=(-1, 1))),
    *(
        (version, RANGE, not_a_range, Limits(-1, 2))
        for version in ("1.0", "1.2")
        for not_a_range in (
            soft_limits(0, 0),
            soft_limits(1, -1),
            soft_limits(3, 4),
            '<safety_controller k_velocity="10"/>',
        )
    ),
]


def description(version, limit, extra="", kind="revolute"):
    """Joint k has no limits, which must stay so in whichever version it is written."""
    tested = joint("j", "a", "b", kind, limit=limit, extra=extra)
    return urdf("a b c", tested, joint("k", "b", "c", limit=""), version=version)


def limits_in(text, name="j"):
    return read_description(text, "test").joints[name].limits


@pytest.mark.parametrize(("version", "limit", "extra", "expected"), CASES)
def test_limits_as_read(version, limit, extra, expected):
    assert limits_in(description(version, limit, extra)) == expected


@robots.needs_check_urdf
@pytest.mark.parametrize(("version", "limit", "extra", "expected"), CASES)
def test_written_urdf_keeps_the_limits(version, limit, extra, expected, tmp_path):
    text = Robot.from_urdf_string(description(version, limit, extra)).to_urdf()
    for name, limits in (("j", expected), ("k", Limits())):
        written = limits_in(text, name)
        assert max(written.lower, -1e300) == max(limits.lower, -1e300)
        assert min(written.upper, 1e300) == min(limits.upper, 1e300)
        assert (written.velocity, written.acceleration) == (limits.velocity, limits.acceleration)
        assert written.soft_range == limits.soft_range
    assert ('version="1.2"' in text) == (expected.velocity == 0)
    (tmp_path / "arm.urdf").write_text(text)
    check = subprocess.run(["check_urdf", tmp_path / "arm.urdf"], capture_output=True, text=True)
    assert check.returncode == 0 or "version" in check.stderr  # an old urdfdom knows no 1.2


def test_a_continuous_joint_has_no_range_of_any_kind():
    text = description("1.2", 'lower="0" upper="0"', soft_limits(-1, 1), "continuous")
    assert limits_in(text) == Limits()


@pytest.mark.parametrize(
    ("limit", "extra"), [(f'{RANGE} acceleration="high"', ""), (RANGE, soft_limits(-1, "1,5"))]
)
def test_an_unreadable_optional_limit_is_warned_of(limit, extra):
    with pytest.warns(RobokinWarning, match="not a finite number.*this limit is ignored"):
        robot = Robot.from_urdf_string(description("1.2", limit, extra))
    assert robot.chain("b").position_limits.tolist() == [[-1, 2]]


def test_soft_limits_of_an_urchin_object(tmp_path):
    urchin = pytest.importorskip("urchin")
    (tmp_path / "arm.urdf").write_text(urdf("a b", joint("j", "a", "b", extra=soft_limits(-2, 1))))
    robot = Robot.from_urdfpy(urchin.URDF.load(str(tmp_path / "arm.urdf")))
    assert limits_in(robot.to_urdf()) == Limits(-3, 3, 2, soft_range=(-2, 1))
