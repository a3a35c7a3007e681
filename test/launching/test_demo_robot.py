"""The demo's robot and its description for RViz, without ROS."""

import shlex
import subprocess
from xml.etree import ElementTree

import pytest

from robokin_ros import RobokinError, Robot
from robokin_ros.launching.demo_robot import UR5E_START_POSE, DemoRobot, OptionNames
from robokin_ros.launching.viewer_urdf import viewer_urdf

from support.references import assert_close
from support.robots import UR5E_FILE, chain_of, joint, needs_check_urdf, two_link, urdf

NAMES = OptionNames("--robot", "--xacro-args", "--tip")


def shown(path, text=None, **options):
    if text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    robot = DemoRobot(NAMES, str(path), **options)
    return viewer_urdf(robot.urdf, robot.path)


def with_mesh(filename):
    visual = f"<visual><geometry><mesh scale='1 2 3' filename='{filename}'/></geometry></visual>"
    return two_link().replace('<link name="fore"/>', f'<link name="fore">{visual}</link>')


def test_the_default_is_the_ur5e_as_it_is():
    assert DemoRobot(NAMES).start_pose == UR5E_START_POSE
    assert shown(UR5E_FILE) == (UR5E_FILE.read_text(), [])


def test_a_part_of_the_ur5e_gets_a_pose_of_its_own():
    assert len(DemoRobot(NAMES, tip_link="wrist_1_link").start_pose) == 4


def test_xacro_is_expanded_and_its_arguments_reach_the_nodes_whole(tmp_path):
    xmlns = '<robot xmlns:xacro="http://www.ros.org/wiki/xacro"'
    text = two_link().replace("<robot", xmlns).replace('"test"', '"$(arg name)"')
    (tmp_path / "arm.xacro").write_text(text)
    robot = DemoRobot(NAMES, str(tmp_path / "arm.xacro"), ["name:=Jo's arm"])
    assert ElementTree.fromstring(robot.urdf).get("name") == "Jo's arm"
    assert shlex.split(robot.parameters["xacro_args"]) == ["name:=Jo's arm"]


def test_a_dh_table_becomes_urdf():
    text, warnings = shown("articulated_rr")
    chain = DemoRobot(NAMES, "articulated_rr").chain
    assert_close(chain_of(text).pose([0.3, 0.4]), chain.pose([0.3, 0.4]))
    assert not warnings


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"robot_file": "absent.urdf"}, "no such file"),
        ({"robot_file": "fork.urdf"}, "as --tip; .* left, right"),
        ({"xacro_args": ["a:=1"]}, "--xacro-args needs a xacro file"),
        ({"base_link": "bse"}, "ur5e: unknown link 'bse'"),
        ({"tip_link": "base"}, "no joint moves between"),
    ],
)
def test_bad_input_is_refused_with_its_cause(tmp_path, monkeypatch, options, cause):
    monkeypatch.chdir(tmp_path)
    fork = urdf("a left right", joint("l", "a", "left"), joint("r", "a", "right"))
    (tmp_path / "fork.urdf").write_text(fork)
    with pytest.raises(RobokinError, match=cause):
        DemoRobot(NAMES, **options)


@pytest.mark.parametrize(
    "folder", ["../meshes", "meshes", "{}/meshes", "file://{}/meshes", "package://my_arm/meshes"]
)
def test_meshes_get_addresses_that_rviz_can_open(tmp_path, folder):
    package = tmp_path / "my files" / "my_arm"
    mesh = package / "meshes" / 'a&b "1".stl'
    mesh.parent.mkdir(parents=True)
    mesh.touch()
    filename = f'{folder.format(package)}/a&amp;b "1".stl'
    text, warnings = shown(package / "urdf" / "arm.urdf", with_mesh(filename))
    (element,) = ElementTree.fromstring(text).iter("mesh")
    assert (element.attrib, warnings) == ({"scale": "1 2 3", "filename": mesh.as_uri()}, [])


def test_an_installed_packages_mesh_keeps_its_address(tmp_path, monkeypatch):
    for name in ("share/ament_index/resource_index/packages/arm", "share/arm/a.stl"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    text = with_mesh("package://arm/a.stl")
    assert shown(tmp_path / "arm.urdf", text) == (text, [])


def test_a_missing_mesh_is_warned_of_unless_it_is_in_a_comment(tmp_path):
    comment = '<!-- <visual><mesh filename="old.stl"/></visual> --></robot>'
    text = with_mesh("package://absent/a.stl").replace("</robot>", comment)
    adapted, (warning,) = shown(tmp_path / "arm.urdf", text)
    assert adapted == text
    assert "'package://absent/a.stl'; source the workspace" in warning


AWKWARD = urdf(
    "world base upper tool0",
    joint("free", "world", "base", "floating"),
    joint("j1", "base", "upper").replace(' effort="1"', ""),
    joint("j2", "upper", "tool0", xyz="1 0 0").replace('rpy="0 0 0"', 'quat_xyzw="1 0 0 1"'),
    '<gazebo><joint name="j1" type="ball"/></gazebo>',
    version="1.2",
).replace(' name="test"', "")


def test_joints_that_ros_cannot_publish_are_written_anew(tmp_path):
    text, _ = shown(tmp_path / "arm.urdf", AWKWARD)
    assert chain_of(text).base == "world"
    assert_close(chain_of(text).pose([0.3, 0.4]), chain_of(AWKWARD).pose([0.3, 0.4]))
    assert "quat_xyzw" not in text
    assert '<gazebo><joint name="j1" type="ball"/></gazebo>' in text


def test_an_unusable_joint_off_the_chain_is_shown_as_fixed(tmp_path):
    wheel = '<link name="wheel"/>' + joint("spin", "base", "wheel", axis="0 0 0", xyz="0 1 0")
    text, _ = shown(tmp_path / "arm.urdf", two_link().replace("</robot>", f"{wheel}</robot>"))
    assert_close(Robot.from_urdf_string(text).chain("wheel").pose([])[:3, 3], [0, 1, 0])


def test_meshes_are_found_in_xml_that_only_ros_reads(tmp_path):
    (tmp_path / "a.stl").touch()
    loose = "<gazebo/><!-- a -- b -->" + with_mesh("a.stl").replace("<mesh", "< mesh")
    text, _ = shown(tmp_path / "arm.urdf", loose)
    assert (tmp_path / "a.stl").as_uri() in text


@needs_check_urdf
def test_ros_accepts_the_result(tmp_path):
    (tmp_path / "shown.urdf").write_text(shown(tmp_path / "arm.urdf", AWKWARD)[0])
    subprocess.run(["check_urdf", tmp_path / "shown.urdf"], check=True, capture_output=True)
