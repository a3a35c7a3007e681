import pytest

from robokin_ros import RobokinError, RobokinWarning, Robot

from support.robots import joint, urdf

pytestmark = pytest.mark.filterwarnings("error::robokin_ros.RobokinWarning")


def with_leaves(*names):
    leaves = (joint(f"to_{name}", "flange", name, "fixed") for name in names)
    return Robot.from_urdf_string(
        urdf(["base", "flange", *names], joint("j", "base", "flange"), *leaves)
    )


@pytest.mark.parametrize(
    "name",
    ["ee_link", "wx250/ee_gripper_link", "end_effector_link", "arm_tool_link", "fr3_hand_tcp"],
)
def test_the_one_conventional_leaf_is_taken_and_named(name):
    with pytest.warns(RobokinWarning, match=f"'{name}' was chosen.*: camera, knee_link"):
        assert with_leaves("camera", name, "knee_link").chain().tip == name
    assert with_leaves("camera", name).chain(name).tip == name
    assert with_leaves("tool0", name).chain().tip == "tool0"


@pytest.mark.parametrize("names", [("left_ee_link", "right_ee_link"), ("knee_link", "foot")])
def test_otherwise_a_tip_is_asked_for(names):
    with pytest.raises(RobokinError, match="name a tip link"):
        with_leaves(*names).chain()


def ending_in(name, link):
    joints = joint("elbow", "base", "hand"), joint(name, "hand", link)
    return Robot.from_urdf_string(urdf(["base", "hand", link], *joints))


@pytest.mark.parametrize(
    ("name", "link"), [("gripper", "l6"), ("j6", "Moving_Jaw"), ("finger_joint", "pad")]
)
def test_a_jaw_is_still_taken_with_a_warning(name, link):
    with pytest.warns(RobokinWarning, match="name 'hand' as the tip"):
        assert ending_in(name, link).chain().tip == link


@pytest.mark.parametrize(
    ("name", "link"), [("j6", "gripper_link"), ("gripper_roll", "l6"), ("j5", "fixed_jaw")]
)
def test_a_wrist_is_no_jaw(name, link):
    assert ending_in(name, link).chain().tip == link
