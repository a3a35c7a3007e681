"""The guides' commands run as written, and print what the guides show.

Each `bash` block is a command, and the next `text` block is its output, where "..." stands for
anything. A comment before a block can say that its numbers vary, or that it is not run.
"""

import re
import shlex
import subprocess
from typing import NamedTuple

import pytest

from support.robots import ROOT

GUIDES = ROOT / "docs" / "guides"
NEEDS_A_DRIVER = "real-controller.md"
BLOCK = re.compile(r"(?:<!-- (?P<note>[^\n]*) -->\n)?```(?P<kind>\w+)\n(?P<text>.*?)```", re.S)
NUMBER = re.compile(r"(?<=: )-?\d[\d.e-]*$", re.M)


class Step(NamedTuple):
    command: list
    output: str = ""
    numbers_vary: bool = False

    def is_shown_in(self, printed):
        expected = self.output
        if self.numbers_vary:
            expected, printed = NUMBER.sub("0", expected), NUMBER.sub("0", printed)
        pattern = ".*".join(re.escape(part.strip()) for part in expected.split("..."))
        return bool(re.search(pattern, printed, re.S))


def steps_of(guide):
    steps = []
    for block in BLOCK.finditer(guide.read_text(encoding="utf-8")):
        if block["kind"] == "text":
            varies = block["note"] == "numbers vary"
            steps[-1] = steps[-1]._replace(output=block["text"], numbers_vary=varies)
        elif block["note"] != "not run by the tests":
            steps.append(Step(shlex.split(block["text"])))
    return steps


def guides_with(is_wanted):
    guides = [guide for guide in sorted(GUIDES.glob("*.md")) if guide.name != NEEDS_A_DRIVER]
    steps = {guide.stem: list(filter(is_wanted, steps_of(guide))) for guide in guides}
    return [pytest.param(its_steps, id=name) for name, its_steps in steps.items() if its_steps]


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    return tmp_path


@pytest.mark.parametrize("steps", guides_with(lambda step: step.command[0] != "ros2"))
def test_the_commands_that_need_no_ros(folder, steps):
    for step in steps:
        done = subprocess.run(step.command, cwd=folder, capture_output=True, text=True, check=True)
        assert step.is_shown_in(done.stdout), done.stdout
        assert "warning" not in done.stderr


@pytest.mark.parametrize("steps", guides_with(lambda step: step.command[0] == "ros2"))
def test_the_ros_commands(folder, steps, request):
    pytest.importorskip("launch_ros", reason="launch_ros is absent; it comes with a ROS 2 install")
    ros = request.getfixturevalue("ros")
    for step in steps:
        run_until_it_shows_its_output(ros, step)


def run_until_it_shows_its_output(ros, step):
    # The daemon that `ros2 topic echo` starts by default would outlive the test.
    no_daemon = ["--no-daemon"] if step.command[1:3] == ["topic", "echo"] else []
    process = ros.run(*step.command, *no_daemon, PYTHONUNBUFFERED="1")
    keeps_running = step.command[1] in ("launch", "run")
    ros.wait(
        lambda: process.poll() is not None or (keeps_running and step.is_shown_in(process.output))
    )
    assert process.poll() == (None if keeps_running else 0)
    assert step.is_shown_in(process.output)
