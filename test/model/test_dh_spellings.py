"""One arm, as books, students and spreadsheets write it."""

import pickle

import numpy as np
import pytest
import sympy

from robokin_ros import RobokinError, RobokinWarning, Robot, derive

from support.references import assert_close
from support.replays import RECORDINGS, needs_recordings

pytestmark = pytest.mark.filterwarnings("error::robokin_ros.RobokinWarning")

Q = [0.3, -0.7, 0.2]


def expected_position(q1, q2, q3):
    """A waist 0.4 m up, a shoulder that starts a quarter turn down, 0.25 m, and a slide."""
    along, aside = 0.25 * np.sin(q2), 0.1 + q3
    x, y = along * np.cos(q1) + aside * np.sin(q1), along * np.sin(q1) - aside * np.cos(q1)
    return [x, y, 0.4 - 0.25 * np.cos(q2)]


YAML = {
    "capitals": """Convention: Classic
Joints:
  - {Type: R, D: 400 MM, Alpha: 90 DEG}
  - {TYPE: Rotational, A: 25 Cm, Theta: -PI/2}
  - {type: p, d: 0.1}""",
    "a book": """convention: standard DH
joints:
  - {i: 1, θ_i: θ₁, d_i: l1 + l2, a_i: 0, \u03b1_i: 90°}
  - {i: 2, θ_i: q2 \u2212 π/2, d_i: 0, a_i: l2, \u03b1_i: 0}
  - {i: 3, θ_i: 0, d_i: d3* + 0.1, a_i: 0, \u03b1_i: 0}
values: {l1: 0.15, l2: 0.25}""",
    "a toolbox": """convention: sDH
links:
  - {type: R, d: 0.4, alpha: pi/2, qlim: [-pi, pi]}
  - {type: R, d: 0, a: 0.25, offset: -pi/2}
  - {type: P, offset: 0.1}""",
    "units once": """convention: standard
units: [mm, deg]
joints: [{type: R, d: h, alpha: 90}, {type: R, a: 250, theta: -pi/2}, {type: P, d: 0.1 m}]
values: {h: 400}""",
    "craig with fixed rows": """convention: Craig
joints:
  - {type: fixed, d: 0.4}
  - {type: R, theta: q1}
  - {joint: R, alpha(i-1): pi/2, theta: theta2(t) - 90°}
  - {joint: slide_a, type: P, a(i-1): 0.25, d: 0.1 + q3}""",
}
CSV = {
    "plain": "convention,standard\ntype,theta,d,a,alpha\n"
    "R,0,0.4,0,pi/2\nR,-pi/2,0,0.25,0\nP,0,0.1,0,0",
    "european": "sep=;\nMy arm;;;;\nConvention: classic;;;;\n;;;;\n"
    "Joint;θ (°);d [mm];a (m);\u03b1 (deg)\r\n"
    "1;q1;400;;90\r\n2;q2 - 90;-;0,25;0\r\n;;;;\r\n3;0;q3+100;0;0\r\n",
    "with values": "type\ttheta\td\ta\talpha\tconvention\nR\t0\th\t0\tpi/2\tstandard\n"
    'R\t-pi/2\t0\t"0,25"\t0\t\nP\t0\t0.1\t0\t0\t\nh = 40 cm\n',
    "a row of units": "convention: Standard DH (classic)\ntype,theta,d,a,alpha,offset\n"
    ",deg,mm,mm,deg,\nR,0,400,0,90,0\nR,0,0,250,0,-90\nP,0,0,0,0,100\n",
    "with remarks": "type,d,a,alpha,offset,convention,Notes\nR,0.4,0,pi/2,0,standard,base\n"
    'R,0,0.25,0,-pi/2,Standard,"1,250 g"\nP,0,0,0,0.1,,\n',
    "with an index": "# convention: standard\n,type,d,a,alpha,offset\n0,R,0.4,0,90 deg,0\n"
    "1,R,0,0.25,0,-90 deg\n2,P,0,0,0,0.1\n",
}


def load(tmp_path, text, name="arm.yaml", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return Robot.from_file(tmp_path / name)


@pytest.mark.parametrize("text", YAML.values(), ids=YAML)
def test_yaml(tmp_path, text):
    robot = load(tmp_path, text)
    for each in (robot, Robot.from_urdf_string(robot.to_urdf())):
        chain = pickle.loads(pickle.dumps(each.chain()))
        assert_close(chain.pose(Q)[:3, 3], expected_position(*Q))
    forms = derive(robot.chain())
    position = forms.pose[:3, 3].subs(forms.values).subs(zip(forms.q, Q))
    assert_close(np.array(position, float).ravel(), expected_position(*Q))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("text", CSV.values(), ids=CSV)
def test_csv(tmp_path, text, encoding):
    chain = load(tmp_path, text, "arm.CSV", encoding).chain()
    assert_close(chain.pose(Q)[:3, 3], expected_position(*Q))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("type,theta,d,a,alpha\nR,0,0.4,0,pi/2", "add a first line 'convention: standard'"),
        ("Modified DH\ntype,d,a\nR,0,1", "does not say its convention"),
        ("convention: mdh\n0,0.4,0,1.57", "no header"),
        ("convention: mdh\ntype,d,a\nR,0,4,1", ":3: .*4 cells.*header has 3; a decimal comma"),
        ("convention: mdh\ntype,d,a\nR,4", ":3: this row has 2 cells"),
        ('convention: mdh\ntype,d,a\nR,"1,250",0', "thousands or decimals"),
        ("convention: mdh\ntype;d;a\nR;1.250;0,5", "thousands or decimals"),
        ("convention: mdh\ntype,d,a\nR,(0.5),0", "could be negative"),
        ("convention: mdh\ntype,d,a,d\nR,1,2,3", "two columns"),
        ("convention: mdh\ntype,d,a,mass\nR,1,2,3", ":3: row 1: unknown key 'mass'"),
    ],
)
def test_a_csv_that_is_ambiguous_says_how_to_write_it(tmp_path, text, cause):
    with pytest.raises(RobokinError, match=cause):
        load(tmp_path, text, "arm.csv")


def table(*rows, **more):
    return {"convention": "standard", "joints": list(rows), **more}


def test_a_negated_variable_turns_the_other_way():
    chain = Robot.from_dh(table({"theta": "pi/2 - q1", "a": 1})).chain()
    assert_close(chain.pose([0.3])[:2, 3], [np.sin(0.3), np.cos(0.3)])


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ({"theta": "theta1", "d": "d1"}, "taken as revolute"),
        ({"type": "R", "theta": "phi"}, "variable is q1"),
    ],
)
def test_a_doubtful_variable_is_warned_of(row, words):
    with pytest.warns(RobokinWarning, match=words):
        assert derive(Robot.from_dh(table(row)).chain()).jacobian_base[5, 0] == 1


def test_a_star_marks_the_variable():
    chain = Robot.from_dh(
        table({"theta": "theta1*", "d": "d1"}, {"theta": "q2", "d": "d2"})
    ).chain()
    assert list(derive(chain).jacobian_base[5, :]) == [1, 1]


def test_a_name_that_could_be_a_unit_stays_a_name():
    robot = Robot.from_dh(table({"type": "R", "a": "2 M", "d": "inch"}, values={"M": 3, "inch": 1}))
    assert_close(robot.chain().pose([0])[:3, 3], [6, 0, 1])


def test_names_without_values_serve_closed_forms_and_nothing_else():
    robot = Robot.from_dh(table({"type": "R", "a": "l1 + l2", "d": "h"}, values={"h": 1}))
    forms = derive(robot.chain())
    l1, l2, q1, h = sympy.symbols("l1 l2 q1 h")
    assert sympy.expand(forms.pose[0, 3] - (l1 + l2) * sympy.cos(q1)) == 0
    assert forms.values == {h: 1}
    for compute in (
        robot.to_urdf,
        lambda: robot.chain().jacobian([0]),
        lambda: robot.chain().pose([[0]]),
    ):
        with pytest.raises(RobokinError, match=r"row 1: unknown name 'l1'.*values: \{l1: ..., l2"):
            compute()


@pytest.mark.parametrize(
    ("given", "words", "x"),
    [
        (table({"type": "R", "d": 400, "a": 300}), "look like millimetres", 300),
        (table({"type": "R", "a": "l"}, values={"l": 85}), "look like millimetres", 85),
        (table({"type": "P", "lower": 0, "upper": 500}), "look like millimetres", 0),
        (
            table({"type": "R", "a": 1, "theta": "theta1"}, values={"theta1": "60 deg"}),
            "variable is added to theta",
            0.5,
        ),
        (table({"type": "P", "d": "d1"}, values={"d1": 0.2}), "variable is added to d", 0),
        (table({"type": "R", "a (mm)": 100}, tool={"xyz": [1, 0, 0]}), "lengths have no unit", 1.1),
        (table({"type": "R", "a_{i-1}": 1}), "belong to the modified convention", 1),
    ],
)
def test_likely_misreads_load_as_written_with_a_warning(given, words, x):
    with pytest.warns(RobokinWarning, match=words):
        assert_close(Robot.from_dh(given).chain().pose([0])[0, 3], x)


@pytest.mark.parametrize(
    "given",
    [
        table({"type": "R", "a": "30 m"}),
        table({"type": "R", "a": 30}, units="m"),
        table({"type": "R", "d": 400, "alpha": 1e-3}, {"type": "R", "d": -400, "a": 0.4}),
    ],
)
def test_a_large_number_that_is_meant_gets_no_warning(given):
    assert Robot.from_dh(given).joint_names


@needs_recordings
def test_neither_does_a_factory_calibration():
    assert len(Robot.from_file(RECORDINGS / "ur5_calibrated.yaml").joint_names) == 6


@pytest.mark.parametrize(
    ("angle", "exact"), [(1.571, "pi/2"), (-1.57, "pi/2"), (3.14, "pi"), (0.785, "pi/4")]
)
def test_derive_hints_at_a_right_angle_with_too_few_digits(angle, exact):
    with pytest.warns(RobokinWarning, match=f"{abs(angle)} may mean {exact};"):
        derive(Robot.from_dh(table({"type": "R", "alpha": angle}, {"type": "R", "a": 1})).chain())
    assert derive(Robot.from_dh(table({"type": "R", "alpha": 0.5})).chain()).q


@pytest.mark.parametrize(
    ("row", "advice", "mended"),
    [
        ("R,0,l1", "add the line 'values: {l1: ...}'", "R,0,l1\nvalues: {l1: 0.25}"),
        ("R,0,250", "add the line 'units: mm'", "R,0,250\nunits: mm"),
        ("R,0,250\nunits: mm cm", "as in 'units: mm deg'", "R,0,250\nunits: mm deg"),
    ],
)
@pytest.mark.filterwarnings("error::robokin_ros.RobokinWarning")
def test_advice_for_a_csv_table_works_when_followed(row, advice, mended, tmp_path):
    def reach(rows):
        (tmp_path / "arm.csv").write_text(f"convention: standard\ntype,d,a\n{rows}")
        return Robot.from_file(tmp_path / "arm.csv").chain().pose([0])[0, 3]

    with pytest.raises((RobokinError, RobokinWarning), match=advice):
        reach(row)
    assert reach(mended) == pytest.approx(0.25)
