"""Joint names win over the order of the columns, wherever a table has them."""

import json
from array import array

import numpy as np
import pytest
import yaml

from robokin_ros import RobokinError

from support.logs import (
    ABC,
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
from support.references import assert_close
from support.robots import UR_JOINTS

P, V = Q[:, ABC], QD[:, ABC]
STAMPS = np.transpose(np.divmod(NANOSECONDS, 10**9))
LONG = np.repeat(TIMES, 6), NAMES * 120, P.ravel()
BY_JOINT = np.tile(TIMES, 6), np.repeat(NAMES, 120), P.T.ravel()


def lists(rows, form=str):
    return ['"' + form(np.array(row).tolist()).replace('"', '""') + '"' for row in rows]


def echo_yaml(velocities=V, keys=("sec", "nanosec"), **style):
    messages = (
        {
            "header": {"stamp": dict(zip(keys, stamp.tolist())), "frame_id": ""},
            "name": NAMES,
            "position": q.tolist(),
            "velocity": qd.tolist(),
            "effort": [],
        }
        for stamp, q, qd in zip(STAMPS, P, velocities)
    )
    return "".join(yaml.dump(x, sort_keys=False, **style) + "---\n" for x in messages)


def echo_csv(*arrays):
    return text([], STAMPS, each_row("", *NAMES), *arrays)


def with_a_gripper(content):
    lines = content.splitlines(keepends=True)
    return "".join(f"0,0,hand,finger,0.01,,\n{line}" for line in lines)


def shuffled_rows():
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(6), (120, 1)), axis=1)
    columns = np.array(UR_JOINTS)[orders], np.take_along_axis(Q, orders, 1)
    return text(["t", *numbered("name{}"), *numbered("pos{}")], TIMES, *columns)


LOST = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---\n"
NOT_YET = "WARNING: topic [/joint_states] does not appear to be published yet\n"
NAME_LISTS = lists(each_row(*NAMES))
WITH_VELOCITIES = {
    "echo --csv": echo_csv(P, V, 0 * P),
    "echo --csv without efforts": NOT_YET + echo_csv(P, V, each_row("")) + LOST,
    "echo --csv with a gripper": with_a_gripper(echo_csv(P, V, each_row(""))),
    "echo": NOT_YET + echo_yaml().replace("---\n", "---\n" + LOST, 1),
    "echo --flow-style": echo_yaml(default_flow_style=None),
    "rostopic echo": echo_yaml(keys=("secs", "nsecs"), default_flow_style=None),
    "a list of names": text(
        ["t", "joint_names", *numbered("position_{}"), *numbered("velocity_{}")],
        *(TIMES, NAME_LISTS, P, V),
    ),
    "arrays": text(
        ["t", "name", "position", "velocity"],
        *(TIMES, NAME_LISTS, *(lists(x, lambda row: str(array("d", row))) for x in (P, V))),
    ),
    "JSON, with the names last": text(
        ["vel", "q", "t", "who"], *(lists(x, json.dumps) for x in (V, P)), TIMES, NAME_LISTS
    ),
    "lists without quotes": text(
        ["t", "name", "position", "velocity"],
        *(TIMES, [str(NAMES)] * 120, *([str(row) for row in x.tolist()] for x in (P, V))),
    ),
    "names after the numbers": text(
        ["t", *numbered("q{}"), *numbered("qd{}"), *numbered("j{}")],
        *(TIMES, P, V, each_row(*NAMES)),
    ),
    "each name beside its numbers": text(
        ["t", *(f"{x}_{i}" for i in range(6) for x in ("name", "velocity", "position"))],
        *(TIMES, *(x for i in range(6) for x in (each_row(NAMES[i]), V[:, i], P[:, i]))),
    ),
    "one joint to a row": text(
        ["time", "joint", "position", "effort", "velocity"], *LONG, 0 * V.ravel(), V.ravel()
    ),
    "two rows of titles": text(["", *NAMES * 2], [["t", *["position"] * 6, *["velocity"] * 6]])
    + text([], TIMES, P, V),
}
WITHOUT = {
    "echo --csv with efforts only": echo_csv(P, each_row(""), 9 + P),
    "echo with too few velocities": echo_yaml(V[:, :5]),
    "another order in each row": shuffled_rows(),
    "names between semicolons": text(
        ["t", "names", "positions"],
        *(TIMES, [";".join(NAMES)] * 120, [";".join(map(str, row)) for row in P]),
    ),
    "a gripper among the names": text(
        ["t", "names", *numbered("q{}"), "q6"],
        *(TIMES, lists(each_row("finger", *NAMES)), 50 + TIMES, P),
    ),
    "no header, names first": text([], each_row(*NAMES), TIMES, P),
    "no header, one joint to a row": text([], *LONG, delimiter=" "),
    "one joint to a row, in degrees": text(
        ["joint", "t", "angle (deg)"], LONG[1], LONG[0], np.degrees(LONG[2])
    ),
    "a column of units": text(
        ["t", "name", "pos", "unit"], *LONG[:2], LONG[2] * 1e3, ["mrad"] * 720
    ),
    "one joint after another": text(["t", "name", "position"], *BY_JOINT),
    "one joint to a row, newest first": text(["t", "name", "position"], *(x[::-1] for x in LONG)),
    "a remark in each row": text(
        ["t", "phase", *numbered("q{}")], TIMES, each_row("move elbow"), Q
    ),
    "camel case": text(["t", *(x.title().replace("_", "") for x in NAMES)], TIMES, P),
    "the chain's order above": f"# joints: {' '.join(UR_JOINTS)}\n"
    + text(["t", *numbered("q{}")], TIMES, Q),
}


@pytest.mark.parametrize("name", [*WITH_VELOCITIES, *WITHOUT])
def test_each_place_for_the_names(analyze, tmp_path, expected, name):
    result = analyze(written(tmp_path, (WITH_VELOCITIES | WITHOUT)[name]))
    assert_close(result.twists, expected, 1e-9 if name in WITH_VELOCITIES else 3e-4)
    assert_close(result.table[:, 0] - result.summary["start"], TIMES, 1e-6)
    assert not result.summary["doubts"] + result.summary["warnings"]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (text(["t", *NAMES], TIMES, P), "--positions 2 3 4 5 6 7"),
        (text(["t", *NAMES[:5], "last"], TIMES, P), "--positions 7 2 3 4 5 6"),
        (text(["t", *named("{}_x")], TIMES, P), "--positions 2 3 4 5 6 7"),
        (WITH_VELOCITIES["a list of names"], "--positions 3 4 5 6 7 8 --velocities velocity"),
        (WITH_VELOCITIES["a list of names"], "--positions 5 4 3 6 7 8"),
        (WITHOUT["a gripper among the names"], "--positions q0 q1 q2 q3 q4 q5"),
        (echo_csv(P, V, V), "--rate 100 --positions 10 11 12 13 14 15"),
        (text(["name", "position"], *LONG[1:]), "--rate 100"),
        (text(["name", "position"], *BY_JOINT[1:]), "--rate 100"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_names_also_win_over_the_order_in_an_option(analyze, tmp_path, expected, content, options):
    assert_close(analyze(written(tmp_path, content), *options.split()).twists, expected, 3e-4)


@pytest.mark.parametrize(
    ("content", "cause", "options"),
    [
        (text(["t", "name", "value"], *LONG), "not clear which numbers", "--positions value"),
        (text([], *LONG, V.ravel()), "not clear which numbers", "--positions 3"),
        (
            f"# joints: {', '.join(NAMES)}\n" + text(["t", *numbered("q{}")], TIMES, P),
            "name the joints elbow_joint, .* but not their columns",
            "--positions q2 q1 q0 q3 q4 q5",
        ),
        (
            text(["t", "names", *numbered("q{}")], TIMES, NAME_LISTS[:1] + [""] * 119, P),
            "line 3: its 6 numbers cannot be matched",
            None,
        ),
        (
            text(["t", "name", "variable", "value"], *LONG[:2], ["position"] * 720, LONG[2]),
            "'variable' says which quantity",
            None,
        ),
        (
            text(["name", *NAMES], [["t", *[""] * 6]]) + text([], TIMES, P),
            "no column holds the time",
            "--time 1",
        ),
        (
            text(["t", "name", *numbered("q{}")], TIMES, lists(each_row(*named("left_{}"))), P),
            "no row has a position of shoulder_pan_joint.*other names are left_elbow_joint",
            None,
        ),
        (text(["t", "name", "q"], TIMES, NAME_LISTS, lists(P[:, :5])), "5 numbers cannot", None),
        (text(["t", "name", "q"], *LONG[:2], ["(1.5)"] * 720), "'.1.5.' is not a number", None),
        (
            text(["t", *numbered("q{}"), "legend"], TIMES, P, NAMES + [""] * 114),
            "cannot be matched",
            "--positions q2 q1 q0 q3 q4 q5",
        ),
        (echo_csv(P, V[:, :5], each_row("")), "an array has another length", None),
        (echo_yaml().replace("position", "pose"), "line 1: this is no sensor_msgs/Joint", None),
    ],
    ids=lambda value: value if len(str(value)) < 50 else "",
)
def test_names_that_cannot_be_matched_are_refused(
    analyze, tmp_path, expected, content, cause, options
):
    with pytest.raises(RobokinError, match=cause):
        analyze(written(tmp_path, content))
    if options:
        assert_close(analyze(tmp_path / "run.csv", *options.split()).twists, expected, 3e-4)


def test_an_echo_that_is_cut_off_loses_only_its_last_message(analyze, tmp_path, expected):
    result = analyze(written(tmp_path, echo_yaml()[:-60]))
    assert_close(result.twists, expected[:-1])
    assert "cut off" in result.summary["warnings"][0]


@pytest.mark.parametrize("order", ["by time", "by joint"])
def test_a_long_table_of_one_joint_to_a_row_has_no_seams(analyze, tmp_path, order):
    times = np.arange(9000) / 500
    rows = [f"{t},joint{j},{t * j / 10}\n" for j in (1, 2) for t in times]
    rows = rows if order == "by joint" else [x for pair in zip(rows, rows[9000:]) for x in pair]
    result = analyze(written(tmp_path, "t,name,position\n" + "".join(rows)), robot="planar_rr")
    assert_close(result.twists[:, 5], [0.3] * 9000, 1e-6)
