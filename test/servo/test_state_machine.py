"""The table of transitions: the manual shows it, and the servo keeps to it."""

import itertools
import re

import numpy as np
import pytest

from robokin_ros.servo.state_machine import TRANSITIONS, Event, State

from support.arms import ELBOW_UP, LINE, OUTPUTS, UR5E, Flaws, Rig
from support.robots import ROOT


def test_the_manual_shows_the_table():
    page = (ROOT / "docs/servo.md").read_text(encoding="utf-8")
    header, _, *rows = re.search(r"^\| from \|.*\n(\|.*\n)+", page, re.M)[0].splitlines()
    events = [Event(cell.strip()) for cell in header.split("|")[2:-1]]
    shown = {}
    for row in rows:
        state, *next_states = map(State, re.findall(r"`(\w+)`", row))
        shown[state] = dict(zip(events, next_states, strict=True))
    assert shown == TRANSITIONS


@pytest.mark.parametrize("output", OUTPUTS)
def test_whatever_happens_each_way_out_of_a_motion_ends_in_a_stop(output):
    rng = np.random.default_rng(1)
    rig = Rig(UR5E, ELBOW_UP, Flaws(0.02, 0.03), output=output)
    commands = []
    for _ in range(70):
        (rig.servo.pause if rng.random() < 0.2 else rig.servo.resume)()
        speed = rng.choice([1, -1, 8, -8, 0, np.nan])
        twist = None if rng.random() < 0.3 else np.multiply(LINE, speed)
        commands += rig.run(rng.uniform(0.004, 0.5), twist, has_states=rng.random() < 0.9)
    rig.servo.pause()
    commands += rig.run_until("paused")
    rig.servo.resume()
    commands += rig.run_until("waiting")

    assert set(rig.states) == {state.value for state in State}
    for before, after in itertools.pairwise(map(State, rig.states)):
        assert after in TRANSITIONS[before].values()
    for step, command in enumerate(commands):
        if command is None and step > 3 and commands[step - 1]:  # the servo falls silent
            assert commands[step - 1] == commands[step - 2] == commands[step - 3]
            assert output != "velocity" or not any(commands[step - 1])
