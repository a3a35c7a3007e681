"""A log's units are read or refused, and so is its file format."""

import gzip
import pickle
import zipfile
from datetime import timedelta

import numpy as np
import openpyxl
import pytest

from robokin_ros import RobokinError
from robokin_ros.cli.main import main

from support.logs import ABC, DATES, NAMES, QD, TIMES, Q, named, text, written
from support.references import assert_close
from support.robots import joint, urdf

P, V = Q[:, ABC], QD[:, ABC]
DEGREE, TURN = np.pi / 180, 2 * np.pi


@pytest.mark.parametrize(
    ("title", "size"),
    [
        ("{} (turns)", TURN),
        ("{}_position_rev", TURN),
        ("{} [mrad]", 1e-3),
        ("{} in gon", np.pi / 200),
        ("Position (deg) {}", DEGREE),
        ("{}_deg_actual", DEGREE),
        ("{}°", DEGREE),
        ("{} (actual)", 1),
        ("position[{}]", 1),
    ],
)
def test_units_of_positions(analyze, tmp_path, expected, title, size):
    result = analyze(written(tmp_path, text(["t", *named(title)], TIMES, P / size)))
    assert_close(result.twists, expected, 3e-4)
    assert not result.summary["warnings"]


@pytest.mark.parametrize(
    ("title", "size"),
    [
        ("{} (rpm)", TURN / 60),
        ("{}_vel [deg/min]", DEGREE / 60),
        ("{}_vel_deg_s", DEGREE),
        ("{} (rad s^-1)", 1),
        ("{} (rad/ms)", 1000),
    ],
)
def test_units_of_velocities(analyze, tmp_path, expected, title, size):
    content = text(["t", *NAMES, *named(title)], TIMES, P, V / size)
    assert_close(analyze(written(tmp_path, content)).twists, expected)


@pytest.mark.parametrize(
    ("lines", "size"),
    [
        ("t,joint1,joint2 (in)", 0.0254),
        ("t,joint1,joint2_ft", 0.3048),
        ("t,joint1,joint2\n[s],-,[\N{MICRO SIGN}m]", 1e-6),
        ("units: rad, mm\nt,joint1,joint2", 1e-3),
    ],
)
def test_units_of_a_slide(analyze, tmp_path, lines, size):
    content = f"{lines}\n" + text([], TIMES, 0 * TIMES, 0.2 * TIMES / size)
    summary = analyze(written(tmp_path, content), robot="planar_rp").summary
    assert summary["peak_speed"] == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("lines", "size"),
    [
        ("t,{}\nmin" + ",rad" * 6, 60),
        ("time_h,{}", 3600),
        ("minutes,{}", 60),
        ("# units: min, rad\nt,{}", 60),
    ],
)
@pytest.mark.parametrize("options", ["", "--time 1 --positions 2 3 4 5 6 7"])
def test_units_of_times(analyze, tmp_path, expected, lines, size, options):
    content = lines.format(",".join(NAMES)) + "\n" + text([], TIMES / size, P)
    assert_close(analyze(written(tmp_path, content), *options.split()).twists, expected, 3e-4)


@pytest.mark.parametrize(
    ("lines", "unit"),
    [
        (",".join(["t", *named("{} (furlongs)")]), "furlongs"),
        (",".join(["t", *named("{}_position [counts]")]), "counts"),
        (",".join(["t", *named("{}_ticks")]), "ticks"),
        (",".join(["t", *NAMES[:5], NAMES[5] + " (%)"]), "%"),
        (",".join(["t", *NAMES]) + "\ns" + ",foo" * 6, "foo"),
        ("# Units: s, counts\n" + ",".join(["t", *NAMES]), "counts"),
        ("units: cubits\n" + ",".join(["t", *NAMES]), "cubits"),
    ],
    ids=lambda value: value[-12:],
)
@pytest.mark.parametrize("options", ["", "--positions 2 3 4 5 6 7"])
def test_an_unknown_unit_is_refused_by_name(analyze, tmp_path, lines, unit, options):
    with pytest.raises(RobokinError, match=f"unknown unit ' ?{unit}'"):
        analyze(written(tmp_path, f"{lines}\n" + text([], TIMES, P)), *options.split())


def test_velocities_in_an_unknown_unit_are_never_used(analyze, tmp_path, expected):
    file = written(tmp_path, text(["t", *NAMES, *named("{}_velocity (knots)")], TIMES, P, V))
    with pytest.raises(RobokinError, match=r"unknown unit 'knots'.*--velocities none"):
        analyze(file, "--velocities", *range(8, 14))
    for options in ([], ["--velocities", "none"]):
        assert_close(analyze(file, *options).twists, expected, 3e-4)


def test_an_unknown_last_word_could_be_a_unit(analyze, tmp_path):
    for title, warnings in (("{}_position_cubits", 1), ("{}_position_cubits (rad)", 0)):
        summary = analyze(written(tmp_path, text(["t", *named(title)], TIMES, P))).summary
        assert sum("'cubits', which is no known unit" in x for x in summary["warnings"]) == warnings


def test_a_line_of_units_covers_the_velocities(analyze, tmp_path, expected):
    content = text(["t", *NAMES, *named("{}_vel")], TIMES, P / DEGREE, V * 60 / TURN)
    assert_close(analyze(written(tmp_path, "Units: s, deg and rpm\n" + content)).twists, expected)


@pytest.mark.parametrize(
    ("lines", "warnings"),
    [("Angles in turns", 1), ("Angles in turns\nunits: rev", 0), ("Tilted by 5 degrees", 0)],
)
def test_a_remark_that_mentions_a_unit(analyze, tmp_path, lines, warnings):
    summary = analyze(
        written(tmp_path, f"{lines}\n" + text(["t", *NAMES], TIMES, P / TURN))
    ).summary
    assert sum("mentions rev" in warning for warning in summary["warnings"]) == warnings


def test_a_unit_in_only_one_title(analyze, tmp_path):
    content = text(["t", f"{NAMES[0]} (deg)", *NAMES[1:]], TIMES, P)
    assert "mentions deg" in analyze(written(tmp_path, content)).summary["warnings"][0]


def test_a_joints_name_may_end_like_a_unit(analyze, tmp_path):
    names = ["joint_1_s", "joint_2_m", "joint_3_deg"]
    joints = (joint(name, f"l{i}", f"l{i + 1}") for i, name in enumerate(names))
    (tmp_path / "arm.urdf").write_text(urdf(["l0", "l1", "l2", "l3"], *joints))
    speeds = [
        analyze(
            written(tmp_path, text(["t", *titles], TIMES, Q[:, :3])), robot=tmp_path / "arm.urdf"
        ).summary["peak_angular_speed"]
        for titles in (names, ["q1", "q2", "q3"])
    ]
    assert speeds[0] == speeds[1] > 0.1


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "times", [TIMES, DATES, [x.time() for x in DATES], [timedelta(seconds=x) for x in TIMES]]
)
def test_a_workbook(analyze, tmp_path, expected, times):
    rows = [[time, *row] for time, row in zip(times, np.degrees(P).tolist())]
    log = [["Run 3"], [], ["time", *NAMES], [None, *["deg"] * 6], *rows]
    result = analyze(workbook(tmp_path / "run.xlsx", notes=[["by the window"]], log=log))
    assert_close(result.twists, expected, 3e-4)
    assert not result.summary["warnings"]


def test_a_formula_gives_its_saved_result_or_is_refused(analyze, tmp_path):
    rows = [["t", "joint1", "joint2"], [0, 0, 0], [0.1, "=A3/2", 0], [0.2, 0.1, 0]]
    file = workbook(tmp_path / "run.xlsx", first=rows, second=rows[:2])
    with pytest.raises(RobokinError, match="formula in cell B3 has no saved result"):
        analyze(file, robot="planar_rr")
    with zipfile.ZipFile(file) as old, zipfile.ZipFile(tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, content.replace(b"<v></v>", b"<v>0.05</v>"))
    result = analyze(tmp_path / "saved.xlsx", robot="planar_rr")
    assert_close(result.twists[:, 5], [0.5] * 3)
    assert "'first' is read, and not second" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("run.mat", b"MATLAB 5.0 MAT-file" + bytes(2_000_000), "a MATLAB file.*writetable"),
        ("run.csv", b"PAR1\x15\x04", "a Parquet file.*read_parquet"),
        ("run.npz", b"PK\x03\x04", "a NumPy file.*savetxt"),
        ("run.pkl", pickle.dumps([1]), "a Python pickle"),
        ("run.csv.gz", gzip.compress(b"t,q1"), "unpack it"),
        ("run.xls", b"\xd0\xcf\x11\xe0", "old or encrypted Excel workbook.*save it as .xlsx"),
        ("run.xlsx", b"PK\x03\x04", "this workbook cannot be read"),
        ("run.json", b'[{"t": 0, "q": [1, 2]}]', "a JSON file.*read_json"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_format_is_named_with_a_way_to_convert_it(analyze, tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(RobokinError, match=cause):
        analyze(tmp_path / name)


@pytest.mark.parametrize("start", [b"", b"t,joint1,joint2\n0,1,2\n"])
def test_a_huge_line_is_refused_without_being_read(analyze, tmp_path, start):
    with (tmp_path / "run.csv").open("wb") as file:
        file.write(start)
        file.truncate(3 * 10**9)  # sparse, so it takes no space
    with pytest.raises(RobokinError, match="a line has over"):
        analyze(tmp_path / "run.csv")


@pytest.mark.parametrize("name", ["out.xlsx", "out.MAT", "out.parquet", "out.csv.gz"])
def test_csv_is_not_written_under_the_name_of_another_format(tmp_path, name):
    log = written(tmp_path, text(["t", *NAMES], TIMES, P))
    with pytest.raises(RobokinError, match=r"give a name that ends in \.csv"):
        main(["analyze", str(log), "--robot", "ur5e", "-o", str(tmp_path / name)])
    assert not (tmp_path / name).exists()
