"""One motion, as programs and spreadsheets write it."""

import re

import numpy as np
import pytest

from robokin_ros import RobokinError

from support.logs import (
    ABC,
    DATES,
    NAMES,
    NANOSECONDS,
    QD,
    TIMES,
    Q,
    each_row,
    named,
    numbered,
    text,
    written,
)
from support.recordings import EPOCH
from support.references import assert_close


def spreadsheet():
    header = ["Time [ms]", *named("{} (°)")]
    body = text(header, 1000 * TIMES, np.degrees(Q[:, ABC]), delimiter=";").replace(".", ",")
    lines = body.splitlines()
    return "\r\n".join(["Run 3;;;;;;", ";;;;;;", *lines[:50], ";;;;;;", "", *lines[50:], ";;;;;;"])


def plotjuggler():
    header = [
        "__time",
        "/imu/x",
        *named("/joint_states/{}/position"),
        *named("/joint_states/{}/velocity"),
    ]
    lines = text(header, EPOCH + TIMES, each_row(""), Q[:, ABC], QD[:, ABC]).splitlines()
    return "".join(
        f"{line}\n{EPOCH + 0.005 + i / 100},1{',' * 12}\n" for i, line in enumerate(lines)
    )


def rostopic():
    arrays = [
        f"field.{kind}{i}" for kind in ("name", "position", "velocity", "effort") for i in range(6)
    ]
    header = ["%time", "field.header.seq", "field.header.stamp", "field.header.frame_id", *arrays]
    late = np.add(NANOSECONDS, np.arange(120) % 3 * 10**6)
    columns = late, range(120), NANOSECONDS, each_row("", *NAMES), Q[:, ABC], QD[:, ABC], 0 * Q
    return text(header, *columns) + f"{late[-1]},9,{late[-1]},,finger,0.1,0,0\n"


def bagpy():
    header = [
        "Time",
        "header.seq",
        "header.stamp.secs",
        "header.stamp.nsecs",
        "header.frame_id",
        "name",
    ]
    stamps = np.transpose(np.divmod(NANOSECONDS, 10**9))
    columns = 204 + TIMES, range(120), stamps, each_row("", f'"{NAMES}"'), Q[:, ABC], QD[:, ABC]
    return text([*header, *numbered("position_{}"), *numbered("velocity_{}")], *columns)


RTDE = [*numbered("target_q_{}"), *numbered("target_qd_{}"), *numbered("actual_TCP_speed_{}")]
WITH_VELOCITIES = {
    "rtde": text(
        ["timestamp", *RTDE, *numbered("actual_q_{}"), *numbered("actual_qd_{}")],
        *(TIMES, 0 * Q, Q, Q, Q, QD),
        delimiter=" ",
    ),
    "rostopic": rostopic(),
    "bagpy": bagpy(),
    "plotjuggler": plotjuggler(),
    "by hand": text(
        [*named("{}_velocity"), "t", *named("{}_effort"), *named("{}_position")],
        QD[:, ABC],
        TIMES,
        Q,
        Q[:, ABC],
    ),
    "degrees": text(
        ["t", *numbered("q{} (deg)", 1), *numbered("dq{} (deg/s)", 1)],
        TIMES,
        np.degrees(Q),
        np.degrees(QD),
    ),
}
WITH_VELOCITIES["by their units"] = text(
    ["t", *named("{} (rad/s)"), *named("{} (rad)")], TIMES, QD[:, ABC], Q[:, ABC]
)
WITH_VELOCITIES["bagpy from a spreadsheet"] = re.sub(
    r"(?<=\d)\.(?=\d)", ",", re.sub(",(?! )", ";", bagpy())
)
WITHOUT = {
    "other quantities by name": text(
        ["t", *named("{} (Nm)"), *named("{}_load"), *numbered("q{}")], TIMES, -Q, -Q, Q
    ),
    "plans": text(
        ["t", *named("{}_planned"), *numbered("joint_output_{}"), *numbered("q{}")],
        TIMES,
        -Q,
        -Q,
        Q,
    ),
    "a comment for a header": f"% t,{','.join(NAMES)}\n"
    + text([], TIMES, Q[:, ABC], delimiter=" "),
    "numbers in a title": "Payload,1.5,0.2\n"
    + text(["t", *NAMES], TIMES, Q[:, ABC])
    + "End of log\n",
    "thousands": text(
        ["time (ms)", *NAMES], [f'"{5000 + 10 * i:,}"' for i in range(120)], Q[:, ABC]
    ),
    "a stamp in two columns": text(
        ["stamp_nanosec", *NAMES, "stamp_sec"],
        np.mod(NANOSECONDS, 10**9),
        Q[:, ABC],
        np.floor_divide(NANOSECONDS, 10**9),
    ),
    "targets beside measurements": text(
        ["timestamp", *RTDE, *numbered("actual_q_{}")], TIMES, Q, Q, Q, Q
    ),
    "spreadsheet": spreadsheet(),
    "a footer": text(["t", *NAMES], TIMES, Q[:, ABC]) + ",,,,,,\nMean,1,1,1,1,1,1\nMax,2,2,2,2,2,2",
    "an unknown word for the time": text(["Zeit [ms]", *NAMES], 1000 * TIMES, Q[:, ABC]),
    "a repeated title that is not used": text(
        ["t", *numbered("current_{}") * 2, *numbered("q{}")], TIMES, -Q, -Q, Q
    ),
    "labels in the first column": text(
        ["event", "t", *NAMES], [""] * 50 + ["grip", ""] * 10 + ["done"] * 50, TIMES, Q[:, ABC]
    ),
    "a remark below the header": text(["t", *NAMES], [["# started", *[""] * 6]])
    + text([], TIMES, Q[:, ABC]),
    "newest first": text(["t", *NAMES], TIMES[::-1], Q[::-1, ABC]),
    "clock times": text(["t", *NAMES], [f"{x:%H:%M:%S.%f}" for x in DATES], Q[:, ABC]),
    "clock times, newest first": text(
        ["t", *NAMES], [f"{x:%d.%m.%Y %H:%M:%S.%f}" for x in DATES[::-1]], Q[::-1, ABC]
    ),
    "minutes and seconds": text(["t", *NAMES], [f"{x:%M:%S.%f}" for x in DATES], Q[:, ABC]),
    "no header": text([], TIMES, Q, delimiter="\t"),
    "savetxt": "# " + text(["t", *numbered("q_{}")], TIMES, Q, delimiter=" "),
    "nanoseconds": text(["", "timestamp", *numbered("joint{}", 1)], range(120), NANOSECONDS, Q),
    "simulated nanoseconds": text(["time", *numbered("joint_{}")], np.arange(120) * 10**7, Q),
    "a row of units": text(
        ["time", *NAMES], np.r_[["[ms]"], 1000 * TIMES], np.r_[[["rad"] * 6], Q[:, ABC]]
    ),
    "a row of dashes for units": text(
        ["time", *NAMES], np.r_[["-"], TIMES], np.r_[[["[-]"] * 6], Q[:, ABC]]
    ),
    "names as words": text(["t", *(x.replace("_", " ").title() for x in NAMES)], TIMES, Q[:, ABC]),
    "iso dates": text(["time", *NAMES], [f"{x.isoformat()}+01:00" for x in DATES], Q[:, ABC]),
    "other dates": text(
        ["when", *NAMES], [x.strftime("%m/%d/%Y %I:%M:%S.%f %p") for x in DATES], Q[:, ABC]
    ),
}


@pytest.mark.parametrize("name", [*WITH_VELOCITIES, *WITHOUT])
def test_each_form(analyze, tmp_path, expected, name):
    result = analyze(written(tmp_path, (WITH_VELOCITIES | WITHOUT)[name]))
    assert_close(result.twists, expected, 1e-9 if name in WITH_VELOCITIES else 3e-4)
    assert_close(result.table[:, 0] - result.summary["start"], TIMES, 1e-6)
    assert ("fit" in result.summary["taken"]["velocities"]) == (name in WITHOUT)
    assert not result.summary["doubts"] + result.summary["warnings"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_each_encoding(analyze, tmp_path, expected, encoding):
    result = analyze(written(tmp_path, spreadsheet(), encoding))
    assert_close(result.twists, expected, 3e-4)
    assert result.summary["taken"]["positions"].startswith("shoulder_pan_joint (°), shoulder_lift")


@pytest.mark.parametrize(
    ("content", "cause", "options"),
    [
        (text(["t", *NAMES], TIMES, np.degrees(Q[:, ABC])), "looks like degrees", "--degrees"),
        (
            text(["t", *NAMES], np.arange(120) * 10, Q[:, ABC]),
            "step by 10; .*--time-unit",
            "--time-unit ms",
        ),
        (
            text(["time (ticks)", *NAMES], TIMES / 60, Q[:, ABC]),
            "--time-unit",
            "--time-unit min",
        ),
        (text([], Q, TIMES), "column 7 looks more like the time.*--time 7", "--time 7"),
        (text(NAMES, Q[:, ABC]), "no column holds the time", "--rate 100"),
        (
            text(["t", "time", *NAMES], TIMES, 2 * TIMES, Q[:, ABC]),
            "any of t, time; .*--time",
            "--time t",
        ),
        (
            text(["t", *named("left_{}"), *named("right_{}")], TIMES, 0 * Q, Q[:, ABC]),
            r"any of left_\*, right_\*; .*--positions",
            "--positions right",
        ),
        (text([], TIMES, 0 * Q, Q), "no header, and 13 columns", "--positions 8 9 10 11 12 13"),
        (
            text(["t", *numbered("q{}"), "q6"], TIMES, Q, TIMES),
            "no columns hold the positions",
            "--positions q0 q1 q2 q3 q4 q5",
        ),
        (
            text(["time", *NAMES], [x.strftime("%H:%M:%S") for x in DATES], Q[:, ABC]),
            "too coarse",
            "--rate 100",
        ),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_doubt_names_the_option_that_settles_it(
    analyze, tmp_path, expected, content, cause, options
):
    with pytest.raises(RobokinError, match=cause):
        analyze(written(tmp_path, content))
    assert not (tmp_path / "out.csv").exists()
    assert_close(analyze(tmp_path / "run.csv", *options.split()).twists, expected, 3e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda x: x.replace("\n0.05,", "\n0.05,oops"), "line 7, column 'elbow_joint': 'oops"),
        (lambda x: x.replace("\n0.05,", "\n0,05,"), "line 7 has 8 cells, not 7; decimal commas"),
        (lambda x: x.replace("t,", "elbow_joint,", 1), "columns 1 and 2 are both called"),
        (lambda x: x.replace("elbow_joint", "elbow_joint (mm)"), "has a unit that the revolute"),
        (lambda x: x.replace(",", " ").replace("t ", "the time ", 1), "8 titles for 7 columns"),
        (lambda x: re.sub(r"(?m)^[\d.]+,", "nan,", x), "has no times"),
        (lambda x: x.replace("\n0.05,", "\noops,"), "line 7: 'oops' is not a number"),
        (lambda x: x + text(["t", *NAMES[::-1]], TIMES, Q), "line 122 is a header with other"),
        (lambda x: "", "neither a bag nor a table"),
        (lambda x: "PK\x03\x04" + x, "save the table as CSV"),
    ],
)
def test_a_broken_table_is_refused_with_the_place(analyze, tmp_path, change, cause):
    with pytest.raises(RobokinError, match=cause):
        analyze(written(tmp_path, change(text(["t", *NAMES], TIMES, Q[:, ABC]))))


@pytest.mark.parametrize(("lost", "rows"), [(1, 120), (12, 119), (60, 119)])
def test_a_last_line_that_is_cut_off_is_left_out(analyze, tmp_path, lost, rows):
    summary = analyze(written(tmp_path, text(["t", *NAMES], TIMES, Q[:, ABC])[:-lost])).summary
    assert (summary["states"], bool(summary["warnings"])) == (rows, rows < 120)


def test_whole_messages_in_degrees_and_cut_off(analyze, tmp_path, expected):
    header = ["%time", *numbered("field.name{}"), *numbered("field.position{}")]
    content = text(header, NANOSECONDS, each_row(*NAMES), np.degrees(Q[:, ABC]))[:-30]
    with pytest.raises(RobokinError, match="looks like degrees"):
        analyze(written(tmp_path, content))
    assert_close(analyze(tmp_path / "run.csv", "--degrees").twists, expected[:-1], 3e-4)


def test_times_that_repeat_are_doubted(analyze, tmp_path):
    summary = analyze(
        written(tmp_path, text(["t", *NAMES], TIMES // 0.03 * 0.03, Q[:, ABC]))
    ).summary
    assert "times repeat while joints move" in " ".join(summary["doubts"])


def test_targets_alone_are_used_with_a_warning(analyze, tmp_path, expected):
    result = analyze(written(tmp_path, text(["t", *RTDE], TIMES, Q, QD, Q)))
    assert_close(result.twists, expected)
    assert "targets, not measurements" in result.summary["warnings"][0]
