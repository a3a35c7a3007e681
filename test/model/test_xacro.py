import pytest

from robokin_ros import RobokinError, RobokinWarning, Robot

from support.references import assert_close
from support.robots import joint, urdf

XMLNS = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"'
ARM = joint("j", "a", "tool0", xyz="${2 * length} 0 0")


def xacro_file(path, *lines):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(urdf([], *lines).replace("<robot", XMLNS), encoding="utf-8")
    return path


@pytest.fixture
def description(tmp_path):
    """A source package, whose main file finds its macro with $(find)."""
    package = tmp_path / "share" / "arm_description"
    macro = f'<xacro:macro name="arm" params="length"><link name="a"/><link name="tool0"/>{ARM}'
    xacro_file(package / "urdf" / "macro.xacro", macro + "</xacro:macro>")
    (package / "package.xml").write_text("<package><name>arm_description</name></package>")
    return xacro_file(
        package / "urdf" / "arm.urdf.xacro",
        '<xacro:arg name="length" default="0.25"/>',
        '<xacro:include filename="$(find arm_description)/urdf/macro.xacro"/>',
        '<xacro:arm length="$(arg length)"/>',
    )


def reach(robot):
    return robot.chain().pose([0])[0, 3]


def test_arguments_and_find_work_in_a_source_package(description):
    assert_close(reach(Robot.from_file(description, {"length": 0.4})), 0.8)
    assert_close(reach(Robot.from_file(description)), 0.5)


def test_an_installed_package_is_found(description, tmp_path, monkeypatch):
    (description.parents[1] / "package.xml").unlink()
    with pytest.raises(RobokinError, match="package 'arm_description' not found"):
        Robot.from_file(description)
    index = tmp_path / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    (index / "arm_description").touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert_close(reach(Robot.from_file("package://arm_description/urdf/arm.urdf.xacro")), 0.5)


def test_xacro_files_are_decoded_like_urdf(description):
    description.write_text(
        '\n<?xml version="1.0" encoding="utf-8"?>' + description.read_text(), "utf-16"
    )
    assert_close(reach(Robot.from_file(description)), 0.5)


def test_a_misspelt_argument_is_warned_of(description):
    with pytest.warns(RobokinWarning, match="'lenght' is not used"):
        Robot.from_file(description, {"lenght": 1})
    with pytest.raises(RobokinError, match=r"not a \.xacro file"):
        Robot.from_file("ur5e", {"length": 1})


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('<link name="$(arg missing)"/>', "missing"),
        ('<link name="${1/0}"/>', "division by zero"),
        ('<xacro:include filename="absent.xacro"/>', "absent.xacro: cannot be read"),
        ('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>', "recursion"),
        ("<link>", r"bad\.xacro:4: broken XML"),
        (
            "<!-- a -- b -->",
            r"bad\.xacro:3: .*no -- in a comment; the line reads: <!-- a -- b -->$",
        ),
        ("<sensor:camera/>", r"bad\.xacro:3: .*declare the prefix.*reads: <sensor:camera/>$"),
        ('<xacro:include filename="entity.xacro"/>', "entities"),
    ],
)
def test_failures_are_our_error(line, cause, tmp_path):
    (tmp_path / "entity.xacro").write_text('<!DOCTYPE r [<!ENTITY e "x">]><robot name="&e;"/>')
    with pytest.raises(RobokinError, match=cause):
        Robot.from_file(xacro_file(tmp_path / "bad.xacro", line))


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ('<link name="$(arg side)"/>', "needs the argument 'side'; pass --xacro-args side:=VALUE"),
        ("<link name=\"${xacro.arg('side')}\"/>", "pass --xacro-args side:=VALUE"),
        (
            '<xacro:macro name="m"><link name="a"/></xacro:macro>',
            "only defines macros.*: whole.xacro$",
        ),
        ("<xacro:arm/>", "unknown macro.*include it: whole.xacro$"),
        (
            '<xacro:include filename="$(find absent)/a.xacro"/>',
            "failed: package 'absent' not found; source its workspace, or put it [^;<]*$",
        ),
    ],
)
def test_failures_say_what_to_do(line, advice, tmp_path):
    xacro_file(tmp_path / "whole.xacro", '<xacro:include filename="$(find x)/part.xacro"/>')
    xacro_file(tmp_path / "other.xacro", '<xacro:include filename="counterpart.xacro"/>')
    with pytest.raises(RobokinError, match=advice):
        Robot.from_file(xacro_file(tmp_path / "part.xacro", line))


def test_a_package_one_folder_further_up_is_found(description):
    package = description.parents[2] / "cells" / "cell"
    main = xacro_file(
        package / "cell.xacro",
        '<xacro:include filename="$(find arm_description)/urdf/arm.urdf.xacro"/>',
    )
    (package / "package.xml").write_text("<package><name>cell</name></package>")
    assert_close(reach(Robot.from_file(main)), 0.5)


@pytest.mark.filterwarnings("error")
def test_definitions_that_nothing_uses_do_not_stop_a_urdf():
    stray = '<xacro:property name="w" value="1"/><xacro:arg name="a"/><xacro:macro name="m"/>'
    assert Robot.from_urdf_string(urdf("a b", stray, joint("j", "a", "b"))).joint_names == ("j",)
    with pytest.raises(RobokinError, match="unexpanded xacro"):
        Robot.from_urdf_string(urdf("a b", stray, joint("j", "a", "b", xyz="${w} 0 0")))
    with pytest.warns(RobokinWarning, match="<xacro:m> is ignored as unexpanded xacro"):
        Robot.from_urdf_string(urdf("a b", stray, joint("j", "a", "b"), "<xacro:m/>"))


def test_a_doctype_without_entities_is_accepted_and_not_fetched(description):
    description.write_text('<!DOCTYPE robot SYSTEM "absent.dtd">' + description.read_text())
    assert_close(reach(Robot.from_file(description)), 0.5)
