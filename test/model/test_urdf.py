import codecs
import re
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from transforms3d.euler import euler2mat, euler2quat

from robokin_ros import RobokinError, RobokinWarning, Robot

from support import robots
from support.references import Matrices, assert_close
from support.robots import chain_of, joint, quietly, two_link, urdf

NAMED = two_link().replace("j2", "Ellbogen_ä")
AB = joint("j", "a", "b")


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n{NAMED}'


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF8 + NAMED.encode(),
        declared("UTF-16").encode("utf-16"),
        declared("UTF-8").encode("utf-16"),
        codecs.BOM_UTF16_BE + NAMED.encode("utf-16-be"),
        NAMED.encode("utf-16-le"),
        declared("UTF-16").encode(),
        declared("ISO-8859-1").encode("latin-1"),
        NAMED.encode("latin-1"),
        NAMED.replace("\n", "\r\n").encode(),
        ("\n\n  " + declared("utf-8")).encode(),
        NAMED.replace("0.5 0 0", "\t0.5\t0\n +0. ").encode(),
        ("<!DOCTYPE robot>" + NAMED).encode(),
        NAMED.replace("</robot>", "<gazebo><sensor:camera a:b='1'/></gazebo></robot>").encode(),
        NAMED.replace(
            "</robot>", "<transmission><joint name='j1'/></transmission></robot>"
        ).encode(),
        NAMED.replace(' name="test"', ' xmlns="http://www.ros.org"').encode(),
        NAMED.replace('axis xyz="0 0 1"', 'axis xyz="0 0 2.5"').encode(),
        declared("klingon").encode(),
        declared("ascii").encode(),
        declared("cp037").encode(),
        codecs.BOM_UTF8 + NAMED.encode() + b"<!-- \xe4 -->",
        declared("UTF-16"),
        "\ufeff" + declared("ISO-8859-1"),
    ],
    ids=lambda data: ascii(data[:24]),
)
def test_the_same_robot_however_it_is_saved(data, tmp_path):
    loaded = [quietly(Robot.from_urdf_string, data)]
    if isinstance(data, bytes):
        (tmp_path / "arm.urdf").write_bytes(data)
        loaded.append(quietly(Robot.from_file, tmp_path / "arm.urdf"))
    for robot in loaded:
        assert robot.joint_names == ("j1", "Ellbogen_ä")
        assert_close(robot.chain().pose([0, np.pi / 2])[:3, 3], [0.5, 0.3, 0])


def with_origin(attributes):
    return urdf("a b", AB.replace('xyz="0 0 0" rpy="0 0 0"', attributes))


def mimicking(name, parent, child, leader):
    return joint(name, parent, child, extra=f'<mimic joint="{leader}"/>')


REFUSED = {
    "mismatched tag": (urdf("a b", "<joint></link>"), 3, "broken XML: mismatched tag"),
    "truncated": (two_link().removesuffix("</robot>"), 5, "ends before <robot> from line 1"),
    "ended by a NUL": (urdf("a", "\0"), 3, "a NUL character ends it"),
    "NUL before the robot": ("\n\0" + urdf("a"), 2, "a NUL character ends it"),
    "open comment": (urdf("a", "<!-- a"), 3, "ends before --> closes"),
    "unquoted value": (urdf("a", "<link\nname=b/>"), 4, 'expected name="value"'),
    "duplicate attribute": (urdf("a", "<x><x><x a='1'\na='1'/></x></x>"), 4, "duplicate attribute"),
    "text at the end": (urdf("a") + "\nobot>", 4, "text after the last tag"),
    "empty": ("", 1, "broken XML"),
    "after blank lines": ("\n\n" + urdf("a b", "<joint></link>"), 5, "broken XML"),
    "cycle": (urdf("a b", AB, joint("k", "b", "a")), 3, "cycle: b, a"),
    "cycle below the root": (urdf("a b", AB, joint("k", "b", "b")), 4, "cycle: b"),
    "two roots": (urdf("a b c", AB), 2, "more than one root link: a, c"),
    "duplicate link": (urdf("a b a", AB), 2, "duplicate link name 'a'"),
    "duplicate joint": (urdf("a b c", AB, joint("j", "b", "c")), 4, "duplicate joint name"),
    "link without a name": (urdf("a", "<link/>"), 3, "<link> has no name"),
    "attribute on a later line": (with_origin('rpy="0 0 0"\r\nxyz="x 0 0"'), 4, "'x' is not a"),
    "nan": (with_origin('xyz="0 nan 0"'), 3, "'nan' is not a finite number"),
    "nan limit": (
        urdf("a b", joint("j", "a", "b", limit='upper="NaN"')),
        3,
        "'NaN' is not a finite",
    ),
    "overflow": (with_origin('xyz="1e999 0 0"'), 3, "not a finite number"),
    "underscore": (with_origin('xyz="1_0 0 0"'), 3, "not a finite number"),
    "decimal comma": (with_origin('xyz="0,5 0 0"'), 3, "decimal point, not a comma"),
    "two numbers": (with_origin('rpy="0 1"'), 3, "expected 3 numbers, found 2"),
    "two rotations": (
        with_origin('rpy="0 0 0" quat_xyzw="0 0 0 1"').replace("<robot", '<robot version="1.1"'),
        3,
        "both rpy and quat_xyzw",
    ),
    "xacro value": (with_origin('xyz="${length} 0 0"'), 3, "unexpanded xacro"),
    "xacro include": (urdf("", '<xacro:include filename="x"/>'), 3, "unexpanded xacro"),
    "sdf": ('<sdf version="1.9"><model/></sdf>', 1, "SDF file"),
    "mjcf": ("<mujoco><worldbody/></mujoco>", 1, "MJCF file"),
    "unknown link": (urdf("base arm", joint("j", "bsae", "arm")), 3, "'bsae'; nearest: base"),
    "unknown type": (urdf("a b", joint("j", "a", "b", "Revolute")), 3, "nearest: revolute"),
    "no child": (urdf("a b", AB.replace('<child link="b"/>', "")), 3, "no <child>"),
    "no links": ("<robot/>", 1, "no links"),
    "entity": ('<!DOCTYPE r [<!ENTITY e "1">]>' + with_origin('xyz="&e; 0 0"'), 3, "'&e;' is not"),
}


@pytest.mark.parametrize(("text", "line", "cause"), REFUSED.values(), ids=REFUSED)
def test_refusals_give_file_line_and_cause(text, line, cause, tmp_path):
    path = tmp_path / "arm.urdf"
    path.write_bytes(text.encode())
    with pytest.raises(RobokinError, match=cause) as caught:
        Robot.from_file(path)
    assert str(caught.value).startswith(f"{path}:{line}: ")
    excerpt = str(caught.value).partition("; the line reads: ")[2].strip(".")
    assert bool(excerpt) == bool(text)
    assert excerpt in text.split("\n")[line - 1].replace("\0", r"\x00")


def test_a_refusal_shows_a_short_and_printable_part_of_a_long_line():
    padding = "<gazebo/>" * 1000
    with pytest.raises(RobokinError) as caught:
        Robot.from_urdf_string(f"<robot>{padding}<link \x1b[2J/>{padding}</robot>")
    assert re.search(r"reads: \.\.\..*<link \\x1b\[2J/>.*\.\.\.$", str(caught.value))
    assert len(str(caught.value)) < 300


def test_no_truncation_gives_half_a_robot():
    text = two_link()
    for end in range(len(text)):
        with pytest.raises(RobokinError):
            Robot.from_urdf_string(text[:end])


@given(st.integers(0, len(two_link())), st.integers(0, 8), st.text(max_size=4))
def test_damage_gives_a_finite_robot_or_our_error(start, length, insertion):
    text = two_link()[:start] + insertion + two_link()[start + length :]
    try:
        chain = quietly(Robot.from_urdf_string, text).chain()
    except RobokinError:
        return
    assert np.isfinite(chain.jacobian([0.3] * len(chain.joint_names))).all()


@pytest.mark.parametrize(
    ("text", "warning", "column"),
    [
        (
            urdf("a b", mimicking("j", "a", "b", "ghost")),
            "'ghost', which does not exist",
            [0, 0, 1],
        ),
        (urdf("a b", AB.replace("axis xyz", "axis xzy")), "has no xyz", [1, 0, 0]),
        (with_origin('ryp="1 0 0"'), "unknown attribute ryp", [0, 0, 1]),
        (
            urdf("a b", joint("j", "a", "b", extra='<axis xyz="0 1 0"/>')),
            "second <axis>",
            [0, 0, 1],
        ),
        (urdf("a b", AB, "<xacro:camera/>"), "xacro:camera", [0, 0, 1]),
        (urdf("a b", AB, '<xacro:include filename="x"/>'), "unexpanded xacro", [0, 0, 1]),
        (urdf("a b", joint("j", "a", "b", extra="<xacro:place/>")), "xacro:place", [0, 0, 1]),
        (urdf("a ${b}", joint("j", "a", "${b}")), "unexpanded xacro", [0, 0, 1]),
        (urdf("a b", AB) + '<link name="c"/>', "outside the first <robot>", [0, 0, 1]),
        (urdf("a b", AB) + "</robot>", "closes nothing", [0, 0, 1]),
        ('<!DOCTYPE r [<!ENTITY e SYSTEM "e">]>' + urdf("a b", AB), "not expanded", [0, 0, 1]),
        (
            urdf("a b", AB.replace(" lower", "\xa0lower").replace("limit", "limit ")),
            "xa0",
            [0, 0, 1],
        ),
    ],
)
def test_what_is_passed_over_is_warned_of(text, warning, column):
    with pytest.warns(RobokinWarning, match=warning):
        robot = Robot.from_urdf_string(text)
    assert robot.chain().jacobian({"j": 0})[3:, 0].tolist() == column


@pytest.mark.parametrize("pitch", [0.4, np.pi / 2, -np.pi / 2, np.pi / 2 - 1e-9])
def test_quaternions_are_honoured_also_at_gimbal_lock(pitch):
    w, x, y, z = 3 * euler2quat(0.3, pitch, -1.1)
    text = with_origin(f'quat_xyzw="{x} {y} {z} {w}"').replace("<robot", '<robot version="1.1"')
    assert_close(chain_of(text).pose([0])[:3, :3], euler2mat(0.3, pitch, -1.1), 1e-13)


@pytest.mark.parametrize("version", ["", 'version="1.0"', 'version="one"'])
def test_a_quaternion_that_ros_ignores_is_warned_of(version):
    text = with_origin('quat_xyzw="0 0 1 1"').replace("<robot", f"<robot {version}")
    with pytest.warns(RobokinWarning, match=r':3: ROS ignores quat_xyzw.*rpy="0 0 1.57079633"'):
        assert_close(chain_of(text).pose([0])[:3, 0], [0, 1, 0])
    assert not Robot.from_urdf_string(with_origin('quat_xyzw="0 0 0 1"'))._tree.warnings


@pytest.mark.parametrize(
    "limit", ['lower="1" upper="1" velocity="0"', 'lower="-inf" upper="inf" velocity="inf"', ""]
)
def test_placeholder_limits_are_unknown(limit):
    chain = chain_of(urdf("a b", joint("j", "a", "b", limit=limit)))
    assert chain.position_limits.tolist() == [[-np.inf, np.inf]]
    assert chain.velocity_limits.tolist() == [np.inf]


def test_sizes_up_to_the_limits_work_without_recursion():
    robot = Robot.from_urdf_string(robots.serial(9_999))
    assert_close(robot.chain("l1000").pose([0] * 1000)[:3, 3], [10, 0, 20])
    assert_close(robot.chain("l1000").jacobian([0] * 1000)[:, 0], [0, 9.99, 0, 0, 0, 1])
    with pytest.raises(RobokinError, match="limit of 1,000 moving joints"):
        robot.chain("l1001")
    followers = [mimicking(f"j{i}", "r", f"l{i}", f"j{i + 1}") for i in range(3000)]
    links = ["r", *(f"l{i}" for i in range(3001))]
    assert chain_of(urdf(links, *followers, joint("j3000", "r", "l3000")), "l0").joint_names == (
        "j3000",
    )
    assert Robot.from_urdf_string(urdf("a", "<x>" * 50_000 + "</x>" * 50_000)).link_names == ("a",)


def test_sizes_past_the_limits_are_refused(tmp_path):
    with pytest.raises(RobokinError, match="limit of 10,000 links"):
        Robot.from_urdf_string(robots.serial(10_000) + "<never parsed")
    (tmp_path / "big.urdf").write_text(urdf("a", " " * 20_000_000))
    with pytest.raises(RobokinError, match="limit of 20 MB"):
        Robot.from_file(tmp_path / "big.urdf")


def test_files_that_cannot_be_read_are_named(tmp_path):
    with pytest.raises(RobokinError, match=r"no such file: 'ur5'; bundled robots: .*ur5e"):
        Robot.from_file("ur5")
    with pytest.raises(RobokinError, match="cannot be read: Is a directory"):
        Robot.from_file(tmp_path)
    with pytest.raises(RobokinError, match="package 'nowhere' not found"):
        Robot.from_file("package://nowhere/arm.urdf")


@pytest.mark.parametrize("seed", range(8))
def test_urchin_objects_and_written_urdf_give_the_same_robot(seed, tmp_path):
    urchin = pytest.importorskip("urchin")
    text = robots.random_tree(np.random.default_rng(seed))
    (tmp_path / "arm.urdf").write_text(text)
    from_object = Robot.from_urdfpy(urchin.URDF.load(str(tmp_path / "arm.urdf")))
    for robot in (from_object, Robot.from_urdf_string(from_object.to_urdf())):
        chain = robot.chain("l8", "l0")
        q = {name: 0.2 * number for number, name in enumerate(robot.joint_names, 1)}
        assert_close(chain.pose(q), Matrices(text).pose("l0", "l8", q))
        assert (chain.velocity_limits == 2).all()


def test_another_object_is_refused():
    with pytest.raises(RobokinError, match="not a urdfpy or urchin"):
        Robot.from_urdfpy("arm.urdf")


@robots.needs_check_urdf
def test_urdfdom_accepts_the_bundled_arm():
    assert "root Link: base_link" in subprocess.check_output(
        ["check_urdf", robots.UR5E_FILE], text=True
    )
