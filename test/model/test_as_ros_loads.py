"""Descriptions that are not standard XML or not sound URDF, but that ROS loads."""

import re
import subprocess

import numpy as np
import pytest
from transforms3d.euler import euler2mat

from robokin_ros import RobokinError, RobokinWarning, Robot

from support.references import assert_close
from support.robots import joint, needs_check_urdf, quietly, two_link, urdf

ARM = two_link()


def inside(text):
    return ARM.replace("</robot>", f"{text}</robot>")


SAME_ARM = {
    "dashes in a comment": inside("<!-- ---- wrist ---- --->"),
    "bare ampersand": inside('<gazebo><plugin name="R&D">a && b</plugin></gazebo>'),
    "unknown entity": inside("<gazebo>&nbsp;&#1;&#xZ;</gazebo>"),
    "brackets in a value": inside('<gazebo if="a<b>c"/>'),
    "control characters": inside("<!-- \x01\x1b -->\x08\x0c]]>"),
    "tags in CDATA": inside('<![CDATA[<link name="c"/>]]>'),
    "unknown markup": inside("<!- not quite a comment ->"),
    "no space between attributes": ARM.replace('" rpy', '"rpy'),
    "space before a tag name": ARM.replace("<joint", "< joint").replace("</joint", "< /joint"),
    "attribute in an end tag": ARM.replace("</joint>", '</joint name="j">'),
    "slash at both ends": ARM.replace("<link", "</link"),
    "character references": ARM.replace("0.5 0 0", "&#48;.&#x35; 0 0"),
    "unquoted version": f"<?xml version=1.0 ?>{ARM}",
    "two declarations": f'<?xml version="1.0"?>\n<?xml version="1.1"?>{ARM}',
    "text before the root": f"warning: redefining global symbol pi\n{ARM}",
    "element before the root": f"<gazebo/>{ARM}",
    "external DTD": f'<!DOCTYPE robot SYSTEM "absent.dtd">{ARM}',
    "internal DTD": f'<!DOCTYPE robot [<!ENTITY e "x"><!ELEMENT robot ANY>]>{ARM}',
    "elements after the root": f"{ARM}text<!-- end --><gazebo/>",
    "second robot": ARM + two_link(9),
    "second end tag": f"{ARM}</robot> and <more",
    "padded with NUL": ARM + "\0" * 9,
    "unexpanded xacro": inside('<xacro:if value="1"><link name="c"/></xacro:if>'),
    "unreadable quaternion": ARM.replace('rpy="0 0 0"', 'quat_xyzw="none"'),
    "tiny axis": ARM.replace('"0 0 1"', '"0 0 1e-200"'),
    "huge axis": ARM.replace('"0 0 1"', '"0 0 1e300"'),
    "closed linkage": inside(joint("closure", "base", "fore", xyz="9 9 9")),
    "cycle apart from the root": inside('<link name="c"/>' + joint("k", "c", "c")),
}


def check_urdf(text, folder):
    """The links of the tree that urdfdom prints, or None if it refuses the text."""
    (folder / "arm.urdf").write_bytes(text.encode())
    check = subprocess.run(
        ["check_urdf", folder / "arm.urdf"], capture_output=True, text=True, timeout=60
    )
    if check.returncode:
        return None
    return set(re.findall(r"(?:root Link:|child\(\d+\):) +(\S+)", check.stdout))


@pytest.mark.parametrize("text", SAME_ARM.values(), ids=SAME_ARM)
def test_the_arm_loads_from_a_file_and_from_text(text, tmp_path):
    (tmp_path / "arm.urdf").write_bytes(text.encode())
    from_file = quietly(Robot.from_file, tmp_path / "arm.urdf")
    for robot in (from_file, quietly(Robot.from_urdf_string, text)):
        assert robot.link_names == ("base", "upper", "fore", "tool0")
        assert robot.joint_names == ("j1", "j2")
        assert_close(robot.chain().pose([0, np.pi / 2])[:3, 3], [0.5, 0.3, 0])


@needs_check_urdf
@pytest.mark.parametrize("text", SAME_ARM.values(), ids=SAME_ARM)
def test_urdfdom_sees_the_same_links(text, tmp_path):
    assert check_urdf(text, tmp_path) == {"base", "upper", "fore", "tool0"}


@pytest.mark.parametrize("name", SAME_ARM)
def test_a_description_that_is_cut_off_is_refused(name):
    text = SAME_ARM[name]
    end_of_robot = text.index("</robot>") + len("</robot>")
    for end in [*range(0, end_of_robot, 7), *range(end_of_robot - 70, end_of_robot)]:
        with pytest.raises(RobokinError):
            Robot.from_urdf_string(text[:end])


@pytest.mark.parametrize("tail", ["<!-- end -->", "<gazebo a='>'>text</gazebo>", "<![CDATA[>]]>"])
def test_a_cut_after_the_robot_is_refused(tail):
    for end in range(1, len(tail)):
        with pytest.raises(RobokinError, match="broken XML"):
            Robot.from_urdf_string(ARM + tail[:end])


def test_of_two_parents_the_joint_whose_name_sorts_last_counts():
    joints = joint("z", "a", "b", xyz="1 0 0"), joint("y", "a", "b", xyz="2 0 0")
    for order in (joints, joints[::-1]):
        with pytest.warns(RobokinWarning, match="joint 'y': link 'b' has two parents"):
            robot = Robot.from_urdf_string(urdf("a b", *order))
        assert robot.chain().pose({"z": 0})[0, 3] == 1


def test_rpy_counts_beside_a_quaternion_in_version_1_0():
    text = urdf("a b", joint("j", "a", "b", rpy='0.1 0.2 0.3" quat_xyzw="0 0 1 0'))
    with pytest.warns(RobokinWarning, match="quat_xyzw is ignored"):
        chain = Robot.from_urdf_string(text).chain()
    assert_close(chain.pose([0])[:3, :3], euler2mat(0.1, 0.2, 0.3))


def test_entities_are_never_expanded():
    text = '<!DOCTYPE r [<!ENTITY e "x">]>' + ARM.replace("test", "&e;&amp;&lt;")
    assert quietly(Robot.from_urdf_string, text).name == "&e;&<"


def wheel(**changes):
    return joint("spin", "base", "wheel", **changes)


DEFECTS = {
    "axis is zero": wheel(axis="0 0 0"),
    "xyz must be below 1e": wheel(xyz="1e300 0 0"),
    "rpy must be below 1e": wheel(kind="fixed", rpy="0 1e12 0"),
    "zero quaternion": wheel().replace('rpy="0 0 0"', 'quat_xyzw="0 0 0 0"'),
    "name is empty": wheel().replace('"spin"', '""'),
    "mimic loop": wheel(extra='<mimic joint="spin"/>'),
    "multiplier and offset must be below": wheel(extra='<mimic joint="j1" multiplier="1e99"/>'),
    "mimics the floating joint": wheel(extra='<mimic joint="free"/>'),
}


@pytest.mark.parametrize(("cause", "bad_joint"), DEFECTS.items(), ids=DEFECTS)
def test_meaningless_numbers_stop_only_what_needs_them(cause, bad_joint):
    others = '<link name="wheel"/><link name="box"/>' + joint("free", "base", "box", "floating")
    text = inside(others + bad_joint).replace("<robot", '<robot version="1.1"')
    with pytest.warns(RobokinWarning, match=cause):
        robot = Robot.from_urdf_string(text)
    assert_close(robot.chain().pose([0, np.pi / 2])[:3, 3], [0.5, 0.3, 0])
    with pytest.raises(RobokinError, match=f":6: joint .*{cause}.*the line reads"):
        robot.chain("wheel")
    with pytest.raises(RobokinError, match=cause):
        robot.to_urdf()
    with pytest.raises(RobokinError, match=f"unusable joint|{cause}"):
        robot.chain("tool0", "wheel")
    with pytest.raises(RobokinError, match=f"unusable joint|{cause}"):
        robot.chain().jacobian([0, 0], expressed_in="wheel")


def test_a_joint_that_mimics_an_unusable_joint_is_unusable():
    follower = joint("k", "a", "c", extra='<mimic joint="j"/>')
    text = urdf("a b c", follower, joint("j", "a", "b", axis="0 0 0"))
    with pytest.raises(RobokinError, match="mimics the unusable joint 'j'"):
        quietly(Robot.from_urdf_string, text).chain("c")


def test_an_unusable_joint_does_not_move_the_default_tip_to_another_branch():
    text = urdf("a b c", joint("j", "a", "b", axis="0 0 0"), joint("k", "a", "c"))
    with pytest.raises(RobokinError, match="candidates: b, c"):
        quietly(Robot.from_urdf_string, text).chain()
