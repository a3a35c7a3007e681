import sqlite3
import sys
from contextlib import closing

import numpy as np
import pytest

from robokin_ros import RobokinError, Robot
from robokin_ros.states.layout import JointSample
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

from support.recordings import EPOCH, states, true_twists, write_bag
from support.references import assert_close
from support.replays import RECORDINGS, needs_recordings
from support.robots import CAMERA, CORPUS, UR5E_FILE, UR_JOINTS, joint, urdf

TIMES = np.arange(600) / 100
DESCRIPTION = ("/robot_description", 0, UR5E_FILE.read_text())
KINDS = ["ros1", "mcap", "sqlite3"]


@pytest.fixture(scope="module")
def expected():
    return true_twists(TIMES)


def bag_in(folder, kind, messages, *more, **options):
    return write_bag(
        folder / ("run.bag" if kind == "ros1" else "run"), kind, messages, *more, **options
    )


def file_of(bag):
    return bag if bag.is_file() else next(x for x in bag.iterdir() if x.suffix != ".yaml")


@pytest.mark.parametrize(
    ("kind", "compression"),
    [
        *((kind, None) for kind in KINDS),
        *(("ros1", way) for way in ("BZ2", "LZ4")),
        *(("mcap", way) for way in ("STORAGE", "FILE")),
        *(("sqlite3", way) for way in ("MESSAGE", "FILE")),
    ],
)
def test_each_kind_of_bag_as_a_folder_and_a_file(analyze, tmp_path, expected, kind, compression):
    camera = ("/camera/robot_description", 0, CAMERA)
    gripper = [("/gripper/joint_states", time, ["finger"], [0], []) for time in TIMES[::9]]
    messages = [DESCRIPTION, camera, *states(TIMES, sorted(UR_JOINTS)), *gripper]
    bag = bag_in(tmp_path, kind, messages, compression)
    for path in (bag, file_of(bag)):
        result = analyze(path, robot=None)
        assert_close(result.twists, expected)
        assert_close(result.table[:, 0] - EPOCH, TIMES, 1e-6)
        assert result.summary["taken"]["topic"] == "/joint_states"
        assert not result.summary["doubts"] + result.summary["warnings"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("share", [0.4, 0.75])
def test_a_bag_that_is_cut_off_gives_what_it_has(analyze, tmp_path, expected, kind, share):
    bag = bag_in(tmp_path, kind, [DESCRIPTION, *states(TIMES)])
    data = file_of(bag).read_bytes()
    file_of(bag).write_bytes(data[: int(share * len(data))])
    if bag.is_dir():
        (bag / "metadata.yaml").unlink()
    result = analyze(bag, robot=None)
    assert 600 * (share - 0.25) < len(result.table) < 600
    assert_close(result.twists, expected[: len(result.table)])
    assert "cut off" in result.summary["warnings"][0]


@pytest.mark.parametrize("kind", KINDS)
def test_damage_anywhere_gives_a_result_or_our_error(analyze, tmp_path, kind):
    file, rng = file_of(bag_in(tmp_path, kind, states(TIMES[:40]))), np.random.default_rng(0)
    data, outcomes = file.read_bytes(), set()
    for trial in range(40):
        at = rng.integers(len(data))
        file.write_bytes(data[:at] + (b"" if trial % 3 == 0 else rng.bytes(8) + data[at + 8 :]))
        try:
            outcomes.add(len(analyze(file).table) > 0)
        except RobokinError:
            outcomes.add(False)
    assert True in outcomes


def test_partial_messages_merge_as_in_the_node(analyze, tmp_path):
    arm, wrist = states(TIMES, UR_JOINTS[:4]), states(TIMES[::3] + 0.004, UR_JOINTS[4:])
    appended = [(*x[:2], [*x[2], "finger"], [*x[3], 0], x[4]) for x in arm]
    silence = [x for x in wrist if not 2 < x[1] < 3]
    messages = sorted([*appended, *silence], key=lambda message: message[1])
    result = analyze(bag_in(tmp_path, "mcap", messages))

    chain = Robot.from_file("ur5e").chain()
    tracker, rows = JointTracker(chain, TrackerSettings()), []
    for _, time, names, q, qd in messages:
        if tracker.update(JointSample(tuple(names), list(q), list(qd)), round(time * 1e9), time):
            rows.append([time, *chain.twist(tracker.positions(), tracker.velocities())])
    assert_close(np.c_[result.table[:, 0] - EPOCH, result.twists], rows, 1e-6)
    assert result.summary["gaps"] == 1


def test_the_topic_is_asked_for_where_it_is_in_doubt(analyze, tmp_path, expected):
    halves = states(TIMES, UR_JOINTS[:3], "/a") + states(TIMES, UR_JOINTS[3:], "/b")
    bag = bag_in(
        tmp_path, "mcap", halves + states(TIMES, topic="/c") + states(TIMES[:9], topic="/d")
    )
    for options, cause in (
        ([], "/c, /d all have the joints; choose with --topic"),
        (["--topic", "/cc"], "unknown topic of joint states '/cc'; nearest: /c"),
        (["--topic", "/a"], "joints missing: wrist_1_joint"),
        (["--degrees"], "--degrees is for tables"),
    ):
        with pytest.raises(RobokinError, match=cause):
            analyze(bag, *options)
    with pytest.raises(RobokinError, match="no robot_description; name the robot with --robot"):
        analyze(bag, robot=None)
    assert_close(analyze(bag, "--topic", "c").twists, expected)
    assert_close(analyze(bag, "--topic", "/a", "--topic", "/b").twists[::2], expected)


def test_without_stamps_and_velocities_the_bags_times_and_a_fit_serve(analyze, tmp_path, expected):
    result = analyze(
        bag_in(tmp_path, "ros1", states(TIMES, has_velocities=False), stamp_at=lambda *_: 0)
    )
    assert_close(result.twists, expected, 3e-4)
    assert "no stamps" in result.summary["doubts"][0]


def test_bad_messages_are_counted(analyze, tmp_path):
    messages = states(TIMES)
    messages[5][3][0], messages[9] = np.nan, (*messages[9][:3], [1, 2], [])
    summary = analyze(bag_in(tmp_path, "mcap", messages)).summary
    assert summary["states"] == 598
    assert summary["doubts"][0].startswith("joint states dropped: 2;")


def test_a_second_arm_that_starts_late_with_messages_of_the_same_size(analyze, tmp_path, expected):
    other = [(*x[:2], [name.upper() for name in x[2]], *x[3:]) for x in states(TIMES)]
    result = analyze(bag_in(tmp_path, "mcap", other + states(TIMES[150:])))
    assert_close(result.twists, expected[150:])


def test_a_topic_that_starts_long_after_the_first_only_gets_a_warning(analyze, tmp_path):
    times = np.arange(5200) / 1000
    result = analyze(bag_in(tmp_path, "mcap", states(times) + states(times[-50:], topic="/plan")))
    assert result.summary["taken"]["topic"] == "/joint_states"
    assert "/plan starts late" in result.summary["warnings"][0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [0, 8, 40, None])
def test_a_bag_without_messages_is_called_empty(analyze, tmp_path, kind, size):
    bag = bag_in(tmp_path, kind, [])
    file_of(bag).write_bytes(file_of(bag).read_bytes()[:size])
    for robot in ("ur5e", None):
        with pytest.raises(RobokinError, match="the bag is empty"):
            analyze(bag, robot=robot)


@pytest.mark.parametrize("change", ["data = 5", "data = 'text'", "timestamp = 'text'"])
def test_a_database_row_of_the_wrong_type_ends_the_bag(analyze, tmp_path, change):
    bag = bag_in(tmp_path, "sqlite3", states(TIMES))
    with closing(sqlite3.connect(file_of(bag))) as database, database:
        database.execute(f"UPDATE messages SET {change} WHERE id = 51")
    summary = analyze(bag).summary
    assert summary["states"] == 50
    assert "damaged" in summary["warnings"][0]


def test_without_rosbags_there_is_a_hint(analyze, tmp_path, monkeypatch):
    bag = bag_in(tmp_path, "mcap", states(TIMES[:9]))
    monkeypatch.setitem(sys.modules, "rosbags.typesys", None)
    with pytest.raises(RobokinError, match="pip install rosbags"):
        analyze(bag)


@needs_recordings
def test_real_bags(analyze, tmp_path):
    pytest.importorskip("rosbags")
    pr2 = analyze(
        RECORDINGS / "pr2.bag", "--tip", "r_wrist_roll_link", robot=CORPUS / "111_pr2.urdf"
    )
    assert pr2.summary["states"] == 1598
    assert "torso_lift_joint reports -0.1 m/s but stands still" in " ".join(pr2.summary["doubts"])
    joints = (joint(f"joint_{i + 1}", f"l{i}", f"l{i + 1}") for i in range(7))
    (tmp_path / "arm.urdf").write_text(urdf([f"l{i}" for i in range(8)], *joints))
    script = analyze(RECORDINGS / "unstamped.bag", robot=tmp_path / "arm.urdf").summary
    assert script["states"] == 150
    assert "no stamps" in " ".join(script["doubts"])
