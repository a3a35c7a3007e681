"""DH tables as books and makers print them, and the advice in their messages."""

import numpy as np
import openpyxl
import pytest

from robokin_ros import RobokinError, RobokinWarning, Robot

from support.references import assert_close

pytestmark = pytest.mark.filterwarnings("error::robokin_ros.RobokinWarning")

START = "convention: standard\n"
HEADER = "type,theta (deg),d (mm),a (mm),alpha (deg)\n"
ROWS = "R,0,400,25,90\nR,0,0,1000,0\n"


def tool_point(path):
    return Robot.from_file(path).chain().pose([0.3, 0.7])[:3, 3]


def expected_point():
    """A waist 0.4 m up, a shoulder 25 mm out, and an arm of 1 m."""
    radius = 0.025 + np.cos(0.7)
    return [radius * np.cos(0.3), radius * np.sin(0.3), 0.4 + np.sin(0.7)]


@pytest.fixture
def point_of(tmp_path):
    def load(text, name="arm.csv"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tool_point(tmp_path / name)

    return load


TABLES = {
    "values": HEADER + "R,0,h,25,90\nR,0,0,l,0\nvalues: {h: 400, l: 1 m}",
    "values above": "values: {h: 400, l: 1 m};;;;\n"
    + (HEADER + "R,0,h,25,90\nR,0,0,l,0").replace(",", ";"),
    "a tool": HEADER + "R,0,400,25,90\nR,0,0,700,0\ntool: {xyz: [300 mm, 0, 0]}",
    "a title about the tool": "Tool: none\n" + HEADER + ROWS,
    "units with a dash": "type,theta,d,a,alpha\n-,[deg],[mm],[mm],[deg]\n" + ROWS,
    "units as a list": "units: [mm, deg]\ntype,theta,d,a,alpha\n" + ROWS,
    "other units": "type,d (um),a_cm,alpha in turns\nR,4e5,2.5,0.25\nR,0,100,0",
    "rows out of order": f"i,{HEADER}2,R,0,0,1000,0\n1,R,0,400,25,90",
    "numbers with a point": f"i,{HEADER}2.0,R,0,0,1000,0\n1.0,R,0,400,25,90",
    "units twice": HEADER + ",deg,mm,mm,deg\n" + ROWS,
    "a tool with the number 0": f"i,{HEADER}1,R,0,400,25,90\n2,R,0,0,700,0\n0,F,0,0,300,0",
    "labels out of order": f"Link,{HEADER}Link 10,R,0,0,1000,0\nLink 9,R,0,400,25,90",
    "a name for d": "theta,d,a,alpha\nθ1,d1,0.025,90°\nθ2,0,1,0\nd1 = 0.4",
    "a setting in a comment": HEADER
    + "R,0,h,25,90\nR,0,0,1000,0\nh = 400\n# h = 350\n# convention: mdh",
    "a title with the units": "Lengths in mm\n" + HEADER + ROWS,
    "names like units": "type,d,a,alpha\nR,ft,0.025,90°\nR,0,2 h,0\nvalues: {ft: 0.4, h: 0.5}",
}


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_each_form(point_of, text):
    assert_close(point_of(START + text), expected_point())


def test_a_name_for_d_needs_no_value_to_be_a_constant(tmp_path):
    (tmp_path / "arm.csv").write_text(START + "theta,d,a\ntheta1,0,0\ntheta2,d2,a2")
    assert Robot.from_file(tmp_path / "arm.csv").joint_names == ("joint1", "joint2")


def test_a_makers_table_without_types_is_revolute_with_a_warning(point_of):
    rows = (
        "Kinematics,theta [rad],a [m],d [m],alpha [rad]\nJoint 1,0,0.025,0.4,π/2\nJoint 2,0,1,0,0"
    )
    with pytest.warns(RobokinWarning, match="all joints are taken as revolute"):
        assert_close(point_of(START + rows), expected_point())


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    header = ["type", "alpha (deg)", "d (mm)", "a", "offset"]
    for row in (["convention", "standard"], [], header, ["R", 90, 400, 0.025], ["R", 0, None, 1]):
        book.active.append(row)
    book.active.append(["units: m"])
    book.save(tmp_path / "arm.xlsx")
    assert_close(tool_point(tmp_path / "arm.xlsx"), expected_point())


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEADER.replace("d (mm)", "d (cubits)") + ROWS, "unknown unit 'cubits'"),
        ("type,theta,d,a,alpha\n-,[deg],[pc],[mm],[deg]\n" + ROWS, "unknown unit 'pc'"),
        (HEADER.replace("d (mm)", "d (deg)") + ROWS, "deg, which is no unit of length"),
        (HEADER + "R,0,0,1,0\n" * 95_000, "limit of 10,000 links"),
        (HEADER + "R,0,0,1,0\n" * 15_000, "limit of 10,000 links"),
    ],
    ids=lambda value: value[-20:],
)
def test_refusals(point_of, text, cause):
    with pytest.raises(RobokinError, match=cause):
        point_of(START + text)


def test_another_format_is_named(point_of):
    with pytest.raises(RobokinError, match="a MATLAB file"):
        point_of("MATLAB 5.0 MAT-file", "arm.mat")


CSV = START + "type,d,a,alpha\nR,0.4,0.025,90 deg\nR,0,1,0\n"
YAML = START + "joints:\n- {type: R, d: 0.4, a: 0.025, alpha: 90 deg}\n- {type: R, a: 1}\n"
IN_MM = {"0.4": "400", "0.025": "25", "1,0": "1000,0", "a: 1}": "a: 1000}"}
# The changes that spoil a table, the advice that it gets, and the changes that follow the advice.
ADVICE = [
    ({START: ""}, "convention", {"": START}),
    ({"0.4": "h"}, "add the line 'values: {h: ...}'", {"": "values: {h: 0.4}\n"}),
    (
        {"0.4": "h", "0.025": "e", "": "values: {e: 0.025}\n"},
        "'values: {h: ...}', merged with",
        {"{e:": "{h: 0.4, e:"},
    ),
    (IN_MM, "add the line 'units: mm'", {"": "units: mm\n"}),
    (IN_MM | {"90 deg": "90", "": "units: deg\n"}, "add mm to its units", {"s: deg": "s: deg mm"}),
    ({"90 deg": "90"}, "write '90 deg'", {"90": "90 deg"}),
    ({"0.4": "0.3 + 100 mm"}, "give each number of the sum its unit", {"0.3": "0.3 m"}),
    ({"0.4": "h mm", "": "values: {h: 400 mm}\n"}, "keep one", {"h mm": "h"}),
    ({"0.4": "m", "": "values: {m: 0.4}\n"}, "rename it", {"m,": "h,", "{m:": "{h:"}),
    ({"0.4": "h", "": "values: {h: 0,4}\n"}, "write a point", {"0,4": "0.4"}),
    ({"": "units: mm m\n"}, "as in 'units: mm deg'", {"mm m": "m deg"}),
    (
        {"type,d": "type,r", "d: 0.4": "r: 0.4"},
        "d for the length along z",
        {",r": ",d", "r:": "d:"},
    ),
]
CSV_ADVICE = [
    ({"0.4": "h", "1,0\n": "1,0\nh = 3\nh = 0.4"}, "h is given twice", {"h = 3": ""}),
    (
        {"0.4": "4", "0.025": "0.25", "1,0": "10,0", "": "In inches\n"},
        "add the line 'units: in'",
        {"In inches": "In inches\nunits: in", ",4,": ",0.4 m,", "0.25": "0.025 m", "10,": "1 m,"},
    ),
    (
        {"1,0": "0.7,0", "": "tool: 0.3, 0, 0\n"},
        "write a tool as",
        {"0.3, 0, 0": "{xyz: [0.3, 0, 0]}"},
    ),
    ({"type,d,a,alpha\n": ""}, "add a line such as type,", {"R,0.4": "type,d,a,alpha\nR,0.4"}),
    (
        {"0.4": "0,4"},
        "needs semicolons",
        {"type,d,a,alpha": "type;d;a;alpha", "R,0,4,0.025,": "R;0,4;0,025;", "R,0,1,": "R;0;1;"},
    ),
    ({",1,": ',"1,000 mm",'}, "remove it", {"1,000": "1000"}),
    ({"0.4": "(0.4)"}, "without brackets", {"(0.4)": "0.4"}),
    (
        {"0.4": "h", "1,0\n": "1,0\nvalues:\n"},
        "as in 'values: {l1",
        {"values:": "values: {h: 0.4}"},
    ),
    (
        {"type,": "theta,", "R,": "0,"},
        "give each row a type",
        {"theta,": "type,theta,", "\n0,": "\nR,0,"},
    ),
    (
        {"type,": "i,type,", "R,0.4": "2,R,0.4", "R,0,": "1,R,0,", "1,0\n": "1,0\ntip,F,0,0,0"},
        "give each row a number of its own",
        {"2,R": "0,R", "tip": "3"},
    ),
]


def changed(text, changes):
    """The text with replacements. An empty key adds its value at the start."""
    for old, new in changes.items():
        text = text.replace(old, new) if old else new + text
    return text


@pytest.mark.parametrize(
    ("name", "spoil", "advice", "follow"),
    [(name, *case) for case in ADVICE for name in ("arm.csv", "arm.yaml")]
    + [("arm.csv", *case) for case in CSV_ADVICE],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_advice_works_when_it_is_followed(point_of, name, spoil, advice, follow):
    text = changed(CSV if name == "arm.csv" else YAML, spoil)
    with pytest.raises((RobokinError, RobokinWarning)) as caught:
        point_of(text, name)
    assert advice in str(caught.value)
    assert_close(point_of(changed(text, follow), name), expected_point())
