"""Shapes in a description: which are read, which pairs are guarded, and what is refused."""

import logging
import math

import numpy as np
import pytest

from robokin_ros import RobokinError, Robot, Servo

from support.arms import ELBOW_UP, UR5E, Rig, dh_arm
from support.robots import chain_of, joint
from support.shapes import BALL, FLOOR, box_triangles, collision, crane, crane_text, write_mesh

pytest.importorskip("coal")
pytest.importorskip("scipy")

DOWN = [0, 0, -0.25, 0, 0, 0]
FORWARD = [0.25, 0, 0, 0, 0, 0]
CUBE = box_triangles([-0.1] * 3, [0.1] * 3)


def rest(chain, start=(0, 0, 0.25), twist=DOWN, **settings):
    """Where the tool comes to rest."""
    rig = Rig(chain, start, avoid_collisions=True, **settings)
    rig.run(1.6, twist)
    assert "fault" not in rig.states
    return rig.q


def mesh(path, scale="1 1 1"):
    return collision(f'<mesh filename="{path}" scale="{scale}"/>')


@pytest.mark.parametrize(
    ("shapes", "depth"),
    [
        (collision(BALL), 0.05),
        (collision(BALL, "0.3 0 0") + collision(BALL, "0 0 -0.03"), 0.08),
        (collision('<box size="0.1 0.1 0.1"/>', rpy=f"{math.pi / 4} 0 0"), 0.05 * math.sqrt(2)),
        (collision('<cylinder radius="0.02" length="0.2"/>'), 0.1),
        (collision('<cylinder radius="0.07" length="0.5"/>', rpy=f"0 {math.pi / 2} 0"), 0.07),
        (collision('<capsule radius="0.02" length="0.1"/>'), 0.07),
    ],
)
def test_a_primitive_rests_one_margin_above_the_floor_or_a_wall(shapes, depth):
    assert rest(crane(tool0=shapes))[2] == pytest.approx(depth + 0.01, abs=1e-4)
    box = {"workspace_min": [-9, -9, 0.02], "collision_margin": 0.03}
    assert rest(crane(tool0=shapes, base=""), **box)[2] == pytest.approx(depth + 0.05, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "size", "unit", "scale"),
    [
        ("a.stl", 1, 1, "1 1 1"),
        ("a b.STL", 1000, 1, "0.001 0.001 0.001"),
        ("a.obj", 2, 1, "1 1 -0.5"),
        ("a.dae", 1, 1, "1 1 1"),
        ("a.DAE", 500, 0.001, "2 2 2"),
    ],
)
def test_a_mesh_is_read_with_its_scale_and_its_unit(tmp_path, name, size, unit, scale):
    path = write_mesh(tmp_path / name, size * CUBE, unit)
    assert rest(crane(tool0=mesh(path, scale)))[2] == pytest.approx(0.11, abs=1e-4)


@pytest.mark.parametrize("address", ["meshes/a.stl", "package://cell/meshes/a.stl", "file://{}"])
def test_a_mesh_is_found_beside_its_description(tmp_path, address):
    (tmp_path / "cell/meshes").mkdir(parents=True)
    path = write_mesh(tmp_path / "cell/meshes/a.stl", CUBE)
    file = tmp_path / "cell/crane.urdf"
    file.write_text(crane_text(tool0=mesh(address.format(path))))
    assert rest(Robot.from_file(file).chain())[2] == pytest.approx(0.11, abs=1e-4)


def test_a_flat_mesh_is_an_obstacle_too(tmp_path):
    sheet = write_mesh(tmp_path / "sheet.obj", box_triangles([-1, -1, 0], [1, 1, 0])[-2:])
    assert rest(crane(base=mesh(sheet)))[2] == pytest.approx(0.06, abs=1e-4)


def test_the_tool_reaches_into_a_bin_and_stops_at_its_bottom_and_its_side(tmp_path):
    plates = [box_triangles([-0.3, -0.3, -0.01], [0.3, 0.3, 0])]
    for low, high in ((-0.3, -0.29), (0.29, 0.3)):
        plates.append(box_triangles([low, -0.3, 0], [high, 0.3, 0.3]))
        plates.append(box_triangles([-0.3, low, 0], [0.3, high, 0.3]))
    chain = crane(base=mesh(write_mesh(tmp_path / "bin.stl", np.concatenate(plates))))
    assert 0.0599 < rest(chain, (0, 0, 0.3))[2] < 0.075
    assert 0.2 < rest(chain, (0, 0, 0.2), FORWARD)[0] < 0.2301


def test_a_second_arm_is_where_its_joints_are_reported_and_is_missed_if_they_are_not():
    slide = joint("other", "base", "post", "prismatic", xyz="0.3 0 0.25", axis="1 0 0")
    rig = Rig(crane("post", slide, post=collision(BALL)), (0, 0, 0.25), avoid_collisions=True)
    rig.run(1.6, FORWARD)
    assert rig.q[0] == pytest.approx(0.19, abs=1e-4)
    assert "tool0 and post are 10 mm apart" in rig.report()
    assert "some shapes may be misplaced: there is no recent position of other" in rig.report()
    rig.others = {"other": 0.1}
    rig.run(1.6, FORWARD)
    assert rig.q[0] == pytest.approx(0.29, abs=1e-4)
    assert "misplaced" not in rig.report()


def test_a_grippers_finger_counts_where_it_is():
    slide = joint("grip", "tool0", "finger", "prismatic", axis="0 0 -1")
    chain = crane("finger", slide, finger=collision(BALL))
    rig = Rig(chain, (0, 0, 0.25), avoid_collisions=True)
    rig.others = {"grip": 0.04}
    rig.run(1.6, DOWN)
    assert rig.q[2] == pytest.approx(0.1, abs=1e-4)


def test_from_a_contact_it_leaves_at_full_speed_and_goes_no_deeper():
    rig = Rig(crane(), (0, 0, 0.03), avoid_collisions=True)
    assert not np.any(rig.run(0.1, DOWN))
    assert "base and tool0 touch" in rig.report()
    assert rig.run(0.1, [0.1, 0, 0.02, 0, 0, 0])[-1] == pytest.approx([0.1, 0, 0.02], abs=1e-4)


def test_each_shape_of_a_link_counts_by_itself():
    post = collision('<box size="0.02 1 1"/>', "0.2 0 0")
    everywhere = collision('<sphere radius="9"/>')  # it always touches the tool
    assert rest(crane(base=everywhere + post), twist=FORWARD)[0] == pytest.approx(0.13, abs=1e-4)
    in_the_floor = (0, 0, 0.047)
    corner = crane(base=collision(*FLOOR) + post)
    assert rest(corner, in_the_floor, FORWARD)[0] == pytest.approx(0.13, abs=1e-4)


def test_a_fixture_on_the_base_is_no_neighbour_of_the_first_link():
    mount = joint("mount", "base", "post", "fixed", xyz="0.3 0 0")
    chain = crane("post", mount, base="", bridge=collision(BALL), post=collision(BALL), tool0="")
    assert rest(chain, twist=FORWARD)[0] == pytest.approx(0.19, abs=1e-4)


def test_a_flat_tool_that_rocks_while_it_is_pushed_down_keeps_its_distance():
    wrist = joint("tilt", "tool0", "plate", axis="1 0 0")
    text = crane_text("plate", wrist, tool0="", plate=collision('<box size="0.1 0.4 0.02"/>'))
    rig = Rig(
        chain_of(text, "plate"),
        (0, 0, 0.025, 0.03),
        avoid_collisions=True,
        max_joint_acceleration=1000,
    )
    rig.run(3.0, lambda time: [0, 0, -0.1, 1 if time % 0.2 < 0.1 else -1, 0, 0])
    _, _, heights, tilts = np.transpose(rig.path)
    assert (heights - 0.01 * np.cos(tilts) - 0.2 * abs(np.sin(tilts))).min() > 0.004


def test_pairs_may_be_allowed_by_a_parameter_or_an_srdf(tmp_path, caplog):
    srdf = tmp_path / "crane.srdf"
    srdf.write_text(
        '<robot name="test"><disable_collisions link1="tool0" link2="base" reason="User"/>'
        '<disable_collisions link1="tool0" link2="hand"/></robot>'
    )
    for settings in ({"allowed_collisions": ["tool0 base"]}, {"srdf_file": str(srdf)}):
        caplog.clear()
        with caplog.at_level(logging.INFO, "robokin_ros"):
            assert rest(crane(), **settings)[2] < 0
        assert "since the user allows them: base and tool0" in caplog.text
    assert "links that the robot does not have: hand" in caplog.text


def test_neighbours_and_links_that_always_touch_are_skipped_and_logged(caplog):
    huge = collision('<sphere radius="9"/>')
    with caplog.at_level(logging.INFO, "robokin_ros"):
        assert rest(crane(bridge=huge))[2] == pytest.approx(0.06, abs=1e-4)
    assert "since they are neighbours: base and bridge" in caplog.text
    assert "since they always touch: bridge and tool0" in caplog.text


def test_a_margin_wider_than_the_wrist_does_not_hold_the_bundled_arm(caplog):
    with caplog.at_level(logging.INFO, "robokin_ros"):
        rig = Rig(UR5E, ELBOW_UP, avoid_collisions=True, collision_margin=0.08)
    assert "smaller margin" in caplog.text
    twist = [0, 0.05, 0, 0.2, 0.2, 0.2]
    assert rig.run(0.5, twist) == Rig(UR5E, ELBOW_UP).run(0.5, twist)


def test_the_bundled_arm_stops_before_its_own_base():
    rig = Rig(UR5E, [0, -1.2, 2.3, -2.67, -1.57, 0], avoid_collisions=True)
    towards_the_base = [*(-0.5 * rig.pose()[:3, 3]), 0, 0, 0]
    rig.run(3.0, towards_the_base)
    assert "braking for an obstacle" in rig.report()
    assert rig.tool_speeds()[-1] < 1e-3


@pytest.mark.parametrize(
    ("inside", "words"),
    [
        (collision('<mesh filename="/no/such.stl"/>'), "text:2: the mesh '/no/such.stl' was not"),
        (collision('<mesh filename="a.stl"/>'), "give its absolute path"),
        (collision('<mesh filename="package://absent/a.stl"/>'), "source the workspace"),
        (collision('<mesh filename="http://localhost/a.stl"/>'), "was not found"),
        (collision('<mesh filename="a.stl" scale="1 0 1"/>'), "scale must not be 0"),
        (collision('<cone radius="1"/>'), "unknown shape 'cone'"),
        (collision('<box size="1 1"/>'), "expected 3 numbers"),
        (collision('<sphere radius="-1"/>'), "size must be from 0"),
        (collision('<sphere radius="${r}"/>'), "unexpanded xacro"),
        (collision('<cylinder radius="1"/>'), "has no length"),
        (collision(BALL, "0 0 nan"), "not a finite number"),
        (collision(BALL + BALL), "has 2 shapes"),
        ("<collision/>", "has 0 shapes"),
        ("", "this description has none"),
    ],
)
def test_a_shape_that_cannot_be_guarded_ends_the_start(inside, words):
    chain = crane(tool0=inside)
    Servo(chain)  # without avoid_collisions, no shape is read
    with pytest.raises(RobokinError, match=words) as error:
        Servo(chain, avoid_collisions=True)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("name", "damage", "words"),
    [
        ("a.stl", lambda text: "", "cannot be read: .*empty"),
        ("a.stl", lambda text: "version https://git-lfs.github.com/spec/v1", "cannot be read"),
        ("a.dae", lambda text: text[:-300], "cannot be read"),
        ("a.dae", lambda text: text.replace('meter="1.0"', 'meter="0"'), "<unit> is 0 m"),
        ("a.obj", lambda text: text.replace("0.1", "nan", 1), "needs triangles"),
        ("a.stl", lambda text: text + " " * 20_000_000, "the limit is 20 MB"),
    ],
)
def test_a_mesh_that_cannot_be_read_is_named_in_one_line(tmp_path, name, damage, words):
    path = write_mesh(tmp_path / name, CUBE)
    path.write_text(damage(path.read_text()))
    with pytest.raises(RobokinError, match=f"{name}.*{words}") as error:
        Servo(crane(tool0=mesh(path)), avoid_collisions=True)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize(
    ("chain", "settings", "words"),
    [
        (crane(), {"allowed_collisions": ["tool0"]}, "must be two links"),
        (crane(), {"allowed_collisions": ["tool base"]}, "unknown link 'tool'"),
        (crane(), {"srdf_file": "/no/such.srdf"}, "srdf_file: /no/such.srdf: cannot be read"),
        (crane(), {"srdf_file": __file__}, "parameter srdf_file"),
        (dh_arm("ur5e"), {}, "use workspace_min and workspace_max instead"),
        (
            chain_of(
                crane_text("box", joint("free", "base", "box", "floating"), box=collision(BALL))
            ),
            {},
            "cannot place the shapes of 'box'",
        ),
    ],
)
def test_what_would_leave_it_less_guarded_than_asked_is_refused(chain, settings, words):
    with pytest.raises(RobokinError, match=words):
        Servo(chain, avoid_collisions=True, **settings)
