"""The manual's examples run as written."""

import doctest
import re
import subprocess

import numpy as np
import pytest

from robokin_ros import Chain, Robot, Servo

from support.references import assert_close
from support.robots import ROOT

DOCS = ROOT / "docs"


def first_block(page, language):
    return re.search(f"```{language}\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.S)[1]


@pytest.mark.parametrize("page", ["docs/python.md", "docs/mathematics.md"])
def test_python_examples(page):
    result = doctest.testfile(str(ROOT / page), module_relative=False, encoding="utf-8")
    assert result.attempted
    assert not result.failed


def test_command_line_examples(tmp_path):
    subprocess.run(["bash", "-ec", first_block("cli.md", "bash")], cwd=tmp_path, check=True)
    assert {path.name for path in tmp_path.iterdir()} == {"ur5e.tex", "arm.urdf", "arm.png"}


def test_the_dh_example(tmp_path):
    (tmp_path / "arm.yaml").write_text(first_block("robots.md", "yaml"))
    pose = Robot.from_file(tmp_path / "arm.yaml").chain().pose([0, np.pi / 2, 0.2])
    assert_close(pose[:3, 3], [0.5, -0.3, 0.25])


def test_the_csv_example(tmp_path):
    (tmp_path / "arm.csv").write_text(first_block("robots.md", "csv"))
    pose = Robot.from_file(tmp_path / "arm.csv").chain().pose([0, 0])
    assert_close(pose[:3, 3], [0, -0.08, 0.4 - 0.3125])


@pytest.mark.parametrize("kind", [Robot, Chain, Servo])
def test_every_public_member_is_documented(kind):
    page = (DOCS / "python.md").read_text(encoding="utf-8")
    members = [name for name in vars(kind) if not name.startswith("_")]
    assert [name for name in members if not re.search(rf"[`.]{name}[`(]", page)] == []


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))], ids=lambda page: page.name
)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w-]", "", x.lower().replace(" ", "-")) for x in headings]
