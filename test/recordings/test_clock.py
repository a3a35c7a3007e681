"""A recording has one clock: its stamps if they agree with its receive times, and else those."""

import re

import numpy as np
import pytest

from robokin_ros import RobokinError

from support.logs import numbered, text, written
from support.recordings import EPOCH, motion, states, true_twists, write_bag
from support.references import assert_close
from support.robots import UR_JOINTS

TIMES = np.arange(600) / 100
JITTER = np.random.default_rng(0).uniform(0, 0.008, 600)


@pytest.fixture(scope="module")
def expected():
    return true_twists(TIMES)


@pytest.fixture(params=["bag", "table"])
def record(request, tmp_path):
    """Write the motion at `times`, without velocities, with these stamps and receive times."""

    def write(stamps, received, times=TIMES):
        if request.param == "table":
            nanoseconds = [np.round(np.multiply(x, 1e9)).astype(int) for x in (received, stamps)]
            header = ["%time", "field.header.stamp", *numbered("field.name{}"), *numbered("q{}")]
            columns = EPOCH * 10**9 + nanoseconds[0], nanoseconds[1], [UR_JOINTS] * len(times)
            return written(tmp_path, text(header, *columns, motion(times)[0]))
        pairs = zip(states(times, has_velocities=False), received)
        messages = [(message[0], time, *message[2:]) for message, time in pairs]
        in_turn = iter(stamps)
        return write_bag(tmp_path / "run", "mcap", messages, stamp_at=lambda *_: next(in_turn))

    return write


@pytest.mark.parametrize(
    ("stamps", "received"),
    [
        pytest.param(TIMES, TIMES + JITTER, id="simulated time from zero"),
        pytest.param(TIMES, TIMES * 20, id="a slow simulation"),
        pytest.param(TIMES, TIMES / 4, id="a fast simulation"),
        pytest.param(TIMES, 3 * TIMES + 0.5 * np.sin(TIMES * 2), id="a varying load"),
        pytest.param(TIMES, 2 * TIMES + 30 * (TIMES > 2.2), id="a pause"),
        pytest.param(EPOCH + TIMES, np.ceil(TIMES / 0.3) * 0.3 + TIMES / 1e3, id="bursts"),
        pytest.param(EPOCH + TIMES, 0 * TIMES, id="no true receive times"),
    ],
)
def test_stamps_that_agree_are_used(analyze, record, expected, stamps, received):
    result = analyze(record(stamps, received))
    assert_close(result.twists, expected, 1e-3)
    assert result.summary["taken"]["time"].startswith("header stamps")
    assert not result.summary["doubts"] + result.summary["warnings"]


def test_a_paused_simulation_that_repeats_its_message(analyze, record, expected):
    times = np.r_[TIMES[:200], [TIMES[200]] * 900, TIMES[200:]]
    result = analyze(record(times, np.arange(1500) / 50, times))
    assert_close(result.twists, expected, 1e-3)
    assert "0.5 times as fast" in result.summary["taken"]["time"]


@pytest.mark.parametrize(
    ("stamps", "cause"),
    [
        (0 * TIMES, "are absent"),
        (EPOCH + TIMES // 0.1 * 0.1, "stand still"),
        (EPOCH + TIMES // 1 + TIMES % 1 / 1000, "stand still"),
        (TIMES + EPOCH * (TIMES < 0.2), "go back"),
        (TIMES + EPOCH * (TIMES != 3), "go back"),
        (TIMES + EPOCH * (TIMES > 5.9), "jump ahead"),
        (np.minimum(TIMES, 2 + TIMES / 3.3) + EPOCH, "do not run at a steady speed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_stamps_give_way_with_a_warning(analyze, record, expected, stamps, cause):
    recording = record(stamps, TIMES)
    result = analyze(recording)
    assert_close(result.twists, expected, 1e-3)
    assert f"the header stamps {cause}" in result.summary["warnings"][0]
    assert not analyze(recording, "--clock", "received").summary["warnings"]


def test_the_option_overrides_the_choice(analyze, record, expected):
    recording = record(TIMES - 3 * (TIMES >= 3), 2 * TIMES)  # a slow simulation that is reset
    assert_close(analyze(recording).twists, expected / 2, 1e-3)
    assert_close(analyze(recording, "--clock", "stamp").twists, expected, 1e-3)


def test_the_option_cannot_choose_stamps_that_are_absent(analyze, record):
    with pytest.raises(RobokinError, match="do not advance; pass --clock received"):
        analyze(record(0 * TIMES, TIMES), "--clock", "stamp")


def test_a_grippers_clock_does_not_matter(analyze, tmp_path, expected):
    gripper = [("/joint_states", time - 0.001, ["finger"], [time], []) for time in TIMES]
    bag = write_bag(
        tmp_path / "run",
        "mcap",
        gripper + states(TIMES),
        stamp_at=lambda time, names: 0 if names == ["finger"] else EPOCH + time,
    )
    result = analyze(bag)
    assert_close(result.twists, expected)
    assert not result.summary["doubts"] + result.summary["warnings"]


def test_the_whole_of_a_long_bag_decides(analyze, tmp_path):
    times = np.arange(20_000) / 1000
    bag = write_bag(tmp_path / "run", "mcap", states(times), stamp_at=lambda time, _: time % 19)
    summary = analyze(bag).summary
    assert (summary["start"], summary["taken"]["time"]) == (EPOCH + 204, "the receive times")


@pytest.mark.parametrize("change", [EPOCH * (TIMES < 1), EPOCH * (TIMES > 1)], ids=["back", "on"])
def test_the_plot_runs_on_where_the_clock_changes(analyze, tmp_path, change):
    log = written(tmp_path, text(["t (s)", *UR_JOINTS], TIMES + change, motion(TIMES)[0]))
    analyze(log, "--plot", tmp_path / "a.svg")
    ticks = re.findall(
        r'"xtick_\d+".*?(?=<g id="[xy]tick|$)', (tmp_path / "a.svg").read_text(), re.S
    )
    labels = [label for tick in ticks for label in re.findall(r"<!-- (.*?) -->", tick)]
    assert labels == [*"012345", "time (s)"]
