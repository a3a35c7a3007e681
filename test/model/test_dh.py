import subprocess

import numpy as np
import pytest

from robokin_ros import RobokinError, Robot
from robokin_ros.model.cells import read_cell, read_sum

from support import robots
from support.references import Pinocchio, assert_close, differenced_jacobian


def textbook_transform(convention, a, alpha, d, theta):
    ct, st, ca, sa = np.cos(theta), np.sin(theta), np.cos(alpha), np.sin(alpha)
    if convention == "standard":
        rows = [[ct, -st * ca, st * sa, a * ct], [st, ct * ca, -ct * sa, a * st], [0, sa, ca, d]]
    else:
        rows = [[ct, -st, 0, a], [st * ca, ct * ca, -sa, -sa * d], [st * sa, ct * sa, ca, ca * d]]
    return np.array([*rows, [0, 0, 0, 1]])


def random_table(convention, seed):
    rng = np.random.default_rng(seed)
    rows = []
    for kind in rng.choice(["revolute", "revolute", "prismatic"], 5):
        cells = rng.uniform(-1.5, 1.5, 4) * (rng.random(4) < 0.7)
        limits = {"lower": -1, "upper": 2, "velocity": 3} if rng.random() < 0.5 else {}
        rows.append({"type": str(kind), **dict(zip(["a", "alpha", "d", "theta"], cells)), **limits})
    rows[0]["name"] = '<waist & "hüfte">'
    tool = {"xyz": np.array([0.1, 0.2, 0.3]), "rpy": [0.3, -0.2, 1]}
    return {"convention": convention, "joints": rows, "tool": tool}, rng.uniform(-1, 1, 5)


tables = pytest.mark.parametrize(
    ("convention", "seed"), [(kind, seed) for kind in ("standard", "modified") for seed in range(4)]
)


@tables
def test_link_frames_are_the_dh_frames(convention, seed):
    table, q = random_table(convention, seed)
    robot, pose = Robot.from_dh(table), np.eye(4)
    for row, position, actual in zip(table["joints"], q, robot.chain().link_poses(q)[1:]):
        cells = {key: row[key] for key in ("a", "alpha", "d", "theta")}
        cells["theta" if row["type"] == "revolute" else "d"] += position
        pose = pose @ textbook_transform(convention, **cells)
        assert_close(actual, pose)
    assert_close(robot.chain().jacobian(q), differenced_jacobian(robot.chain().pose, q), 1e-7)
    backwards = robot.chain("link0", "link5")
    assert_close(backwards.pose(q[::-1]), np.linalg.inv(pose))
    assert_close(backwards.jacobian(q), differenced_jacobian(backwards.pose, q), 1e-7)


@tables
@robots.needs_check_urdf
def test_written_urdf_is_accepted_and_is_the_same_robot(convention, seed, tmp_path):
    table, q = random_table(convention, seed)
    robot = Robot.from_dh(table)
    (tmp_path / "arm.urdf").write_text(robot.to_urdf())
    subprocess.run(["check_urdf", tmp_path / "arm.urdf"], check=True, capture_output=True)
    chain, read_back = robot.chain(), Robot.from_file(tmp_path / "arm.urdf").chain()
    assert read_back.joint_names == chain.joint_names
    assert read_back.position_limits.tolist() == chain.position_limits.tolist()
    assert read_back.velocity_limits.tolist() == chain.velocity_limits.tolist()
    assert_close(read_back.jacobian(q), chain.jacobian(q), 1e-12)
    reference = Pinocchio(robot.to_urdf()).at(chain.joint_names, q)
    assert_close(chain.link_poses(q), [reference.pose(link) for link in chain.link_names])


def test_the_published_ur5e_table_is_the_bundled_arm():
    d = (0.1625, 0, 0, 0.1333, 0.0997, 0.0996)
    a = (0, -0.425, -0.3922, 0, 0, 0)
    alpha = ("pi/2", 0, 0, "pi/2", "-pi/2", 0)
    rows = [{"type": "revolute", "d": d[i], "a": a[i], "alpha": alpha[i]} for i in range(6)]
    chain = Robot.from_dh({"convention": "standard", "joints": rows}).chain()
    assert_close(chain.twist(robots.UR_Q, robots.UR_QD, "tool0"), robots.UR_TWIST_TOOL, 1e-6)
    assert_close(
        chain.pose(robots.UR_Q), Robot.from_file("ur5e").chain(base="base").pose(robots.UR_Q)
    )


@pytest.mark.parametrize(
    ("cell", "value"),
    {
        "1e-3": 0.001,
        "010": 10,
        "+.5": 0.5,
        "-pi/2": -np.pi / 2,
        "3*pi/4": 0.75 * np.pi,
        " 2 Pi / 3 ": 2 * np.pi / 3,
        "\N{MINUS SIGN}\N{GREEK SMALL LETTER PI}": -np.pi,
        "90 deg": np.pi / 2,
        "-90deg": -np.pi / 2,
        "45°": np.pi / 4,
        "pi/2 rad": np.pi / 2,
        "250 mm": 0.25,
        "-l1/2": -0.25,
        "2*mid": 0.6,
        "l1 + mid": 0.8,
        "l1+2e-1-mid": 0.4,
        "l1 + -20 MM": 0.48,
        "-(l1 + mid)/2": -0.4,
        "2(l\N{SUBSCRIPT ONE} \N{EN DASH} (mid - 1))": 2.4,
        "(90 + 45) Deg": 0.75 * np.pi,
        "pi/2 - 90\N{MASCULINE ORDINAL INDICATOR}": 0,
        "3/4*pi": 0.75 * np.pi,
        "90*np.pi/180": np.pi / 2,
        "pi*0.5": np.pi / 2,
        r"$-\frac{\pi}{2}$": -np.pi / 2,
        "2 inches": 0.0508,
        "1.5 Radians": 1.5,
    }.items(),
)
def test_cells_as_people_type_them(cell, value):
    total, values = read_sum(cell), {"l1": 0.5, "mid": 0.3}
    named = sum(factor * values[name] for name, factor in total.factors.items())
    assert_close(total.constant + named, value, 1e-15)


@pytest.mark.parametrize(
    "cell",
    [
        "",
        "-",
        "1:30",
        "1_0",
        "1 2",
        "2*",
        "deg",
        "1/0",
        "2**3",
        "1e999",
        "exit()",
        "100 + 20 mm",
        "(1 mm) mm",
        "1/2 pi",
        "10\N{SUPERSCRIPT TWO}",
        "(1",
        "1)",
        "(1)(2)",
        "1 -",
        "--1",
        "nan",
        "(" * 500 + "1" + ")" * 500,
        True,
        None,
        np.nan,
    ],
)
def test_other_cells_are_refused(cell):
    with pytest.raises(RobokinError):
        read_cell(cell)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_people_type_it(encoding, tmp_path):
    lines = [
        "convention:\N{NO-BREAK SPACE}Standard  # \N{EN DASH} a comment",
        "joints:",
        "  - {type: Revolute, a: 5e-1, theta: 90°, lower: -90 deg, upper: pi, velocity: 180 deg/s}",
        "  - {type: PRISMATIC, d: höhe, name: lift}",
        "values: {höhe: 200 mm}",
    ]
    (tmp_path / "arm.YML").write_bytes("\r\n".join(lines).encode(encoding))
    chain = robots.quietly(Robot.from_file, tmp_path / "arm.YML").chain()
    assert_close(chain.pose({"joint1": 0, "lift": 0.1})[:3, 3], [0, 0.5, 0.3])
    assert_close([*chain.position_limits[0], chain.velocity_limits[0]], [-np.pi / 2, np.pi, np.pi])


START = "convention: standard\njoints:\n  - {type: revolute}\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("joints: []", "convention must be standard or modified, but is missing"),
        ("convention: DH\njoints: []", "not 'DH'"),
        ("convention: standard", "joints must be a list"),
        ("", "expected keys and values"),
        (START + "tools: {}", "unknown key 'tools'; nearest: tool"),
        (
            START + "  - {type: revolute, alhpa: 1}",
            ":4: row 2: unknown key 'alhpa'; nearest: alpha",
        ),
        (START + "  - {a: 1}", "row 2: type must be"),
        (START + "  - [0, 1]", "row 2: expected keys"),
        (START + "  - {type: revolute, a: 0,5}", "row 2: .*decimal comma"),
        (START + "  - type: revolute\n    a: 0,5", "row 2: a: .*not a comma"),
        (START + "  - {type: revolute, lower: 0, upper: l3}", "row 2: upper: unknown name 'l3'"),
        (START + "  - {type: R, r: 1}", "row 2: books differ on r"),
        (START + "  - {type: R, A: 1, a_i: 2}", "row 2: a is given twice"),
        (START + "  - {type: R, theta: 0, offset: 0.2}", "row 2: .*could mean d"),
        (START + "  - {type: R, theta: 2*q2}", "row 2: .*without a factor"),
        (START + "  - {type: R, theta: q2 - 90}", "row 2: theta: .*write '-90 deg'"),
        (START + "  - {type: R, d: q2}", "row 2: d: .*not this joint's variable"),
        (START + "units: [mm, cm]", "units must be"),
        (START + "  - {type: revolute, a: }", "row 2: a: '' is not a number"),
        (START + "  - {type: revolute, a: 9 deg}", "row 2: a: .*unit of angle"),
        (START + "  - {type: revolute, alpha: 90}", "row 2: alpha: .*write '90 deg'"),
        (START + "  - {type: revolute, theta: q1 + q2}", "row 2: theta: .*q1 is not this"),
        (START + "  - {type: revolute, lower: 1}", "row 2: give both"),
        (START + "  - {type: revolute, lower: 1, upper: 0}", "row 2: lower must be below"),
        (
            START + "  - {type: revolute, lower: -170, upper: 170}",
            "row 2: lower: .*write '-170 deg'",
        ),
        (START + "  - {type: revolute, name: joint1}", "row 2: .*duplicate joint name"),
        (START + "  - {type: revolute, a: 1, a: 2}", ":4: broken YAML: duplicate key 'a'"),
        (START + "tool: {xyz: [0,5, 0, 0]}", "tool: xyz must be a list of 3"),
        (START + "  - {type: revolute, a: l mm}\nvalues: {l: 250 mm}", "row 2: a: .*keep one"),
        (START + "values: {q1: 1}", "'q1' is reserved"),
        (START + "values: {l: l}", "values: l: unknown name"),
        (START + "values: {l1: 0,5}", "decimal comma"),
        (START + "  - {type: revolute", "broken YAML"),
        ("[" * 2000, "broken YAML"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_table_is_refused_with_its_row(text, cause, tmp_path):
    (tmp_path / "arm.yaml").write_text(text)
    with pytest.raises(RobokinError, match=rf"arm\.yaml.*{cause}"):
        Robot.from_file(tmp_path / "arm.yaml")
