import json
import os
import re
import shutil
import signal
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy

from robokin_ros import Robot
from robokin_ros.cli.main import main

from support import robots, textbook
from support.references import assert_close
from support.robots import UR_Q, UR_QD, joint, urdf


@pytest.fixture
def robokin(capsys):
    def run(*words):
        main([str(word) for word in words])
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(("module", "runner"), [("absent", "native"), ("_native", "Python")])
def test_the_version_names_the_runner(module, runner):
    code = (
        f"import sys; sys.modules['robokin_ros.{module}'] = None;"
        "from robokin_ros import commands; commands.robokin()"
    )
    version = ElementTree.parse(robots.ROOT / "package.xml").findtext("version")
    output = subprocess.check_output([sys.executable, "-c", code, "--version"], text=True)
    assert output == f"robokin {version}, with the {runner} runner\n"


def test_info_lists_tree_limits_and_tips(robokin):
    text = robokin("info", "ur5e")
    assert "\n  shoulder_link  (shoulder_pan_joint, revolute)\n    upper_arm_link" in text
    assert re.search(r"elbow_joint +revolute +-3.14159 +3.14159 +3.14159", text)
    assert "candidate tips: tool0\ndefault chain: base_link to tool0" in text


def test_jacobian_as_json_and_as_tables(robokin):
    words = ["jacobian", "ur5e", "--q", *UR_Q, "--qd", *UR_QD, "--expressed-in", "tool0"]
    results = json.loads(robokin(*words, "--json"))
    assert_close(np.array(results["jacobian"]) @ UR_QD, robots.UR_TWIST_TOOL, 1e-6)
    assert_close(results["link_twists"][-1], robots.UR_TWIST_TOOL, 1e-6)
    assert re.search(
        "tool0 +" + " +".join(f"{x:.6f}" for x in robots.UR_TWIST_TOOL), robokin(*words)
    )


def test_json_stays_valid_at_a_singularity(robokin):
    results = json.loads(robokin("jacobian", "ur5e", "--q", *[0] * 6, "--json"))
    assert 1e12 < results["condition_number"] <= 1e16


@pytest.mark.parametrize(
    ("words", "q"),
    [
        (["-1e-3", "-.5"], [-0.001, -0.5]),
        (["-pi/2", "1"], [-np.pi / 2, 1]),
        (["-90", "2", "--degrees"], [-np.pi / 2, 2]),
        (["pi/2", "2", "--degrees"], [np.pi / 2, 2]),
    ],
)
def test_negative_numbers_and_degrees(robokin, words, q):
    assert_close(json.loads(robokin("jacobian", "planar_rp", "--json", "--q", *words))["q"], q)


def test_the_printed_derivation_reads_back_as_the_textbooks(robokin):
    text = robokin("derive", "planar_rr")
    assert "p = (l1*c1 + l2*c12, l1*s1 + l2*s12, 0)" in text
    printed = re.search(r"twist, in base axes\n.*\n  v = (.*)", text)[1]
    parsed = sympy.Matrix(sympy.sympify(re.sub(r"q(\d)'", r"qd\1", printed), vars(textbook).copy()))
    assert sympy.simplify(
        parsed - sympy.Matrix(textbook.FORMS["planar_rr", "twist_base"][:3])
    ).is_zero_matrix


def test_a_length_called_c1_is_not_confused_with_a_cosine(robokin, tmp_path):
    table = "convention: standard\njoints: [{type: revolute, a: c1}]\nvalues: {c1: 2}"
    (tmp_path / "arm.yaml").write_text(table)
    assert "p = (c1*cos(q1), c1*sin(q1), 0)" in robokin("derive", tmp_path / "arm.yaml")


@pytest.fixture
def awkward_latex(robokin, tmp_path):
    name = r"a_b$%#&^~\input{x}腕"
    (tmp_path / "arm.urdf").write_text(urdf(["a", name], joint(name, "a", name)), encoding="utf-8")
    return robokin("derive", tmp_path / "arm.urdf", "--latex")


def test_latex_escapes_names(awkward_latex):
    assert (
        r"a\_b\$\%\#\&\textasciicircum{}\textasciitilde{}\textbackslash{}input\{x\}"
        in awkward_latex
    )
    assert r"\dot{q}_{1}" in awkward_latex


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="no pdflatex")
def test_latex_compiles(robokin, awkward_latex, tmp_path):
    for document in (awkward_latex, robokin("derive", "ur5e", "--latex")):
        (tmp_path / "arm.tex").write_text(document, encoding="utf-8")
        command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "arm.tex"]
        log = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120)
        assert "Output written" in log
        assert "Overfull \\hbox" not in log


def test_urdf_is_written(robokin, tmp_path):
    robokin("urdf", "articulated_rr", "-o", tmp_path / "arm.urdf")
    expected = textbook.value_of(textbook.ARTICULATED_JACOBIAN, [0.3, 0.4])
    assert_close(Robot.from_file(tmp_path / "arm.urdf").chain().jacobian([0.3, 0.4]), expected)


def test_show_draws_arrows_only_where_the_arm_moves(robokin, tmp_path):
    from matplotlib.image import imread

    def orange_pixels(qd):
        robokin("show", "ur5e", "--q", *UR_Q, "--qd", *qd, "-o", tmp_path / "arm.png")
        return (
            abs(imread(tmp_path / "arm.png")[..., :3] - (1.0, 0.5, 0.05)).max(axis=-1) < 0.05
        ).sum()

    assert orange_pixels([1, 0, 0, 0, 0, 0]) > orange_pixels([0] * 6) + 100


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "required: COMMAND"),
        ("info absent.urdf", "no such file"),
        ("jacobian ur5e", "required: --q"),
        ("jacobian ur5e --q 0 0", "--q needs 6 values"),
        ("jacobian planar_rr --q 0,5 0", "not a comma"),
        ("jacobian planar_rr --q nan 0", "--q for joint1"),
        ("derive planar_rr --tip tol0", "nearest: tool0"),
        ("info ur5e --xacro-args a=1", "name:=value"),
        ("demo --robot absent.urdf", "no such file"),
        ("demo --robot planar_rr --tip tol0", "nearest: tool0"),
        ("urdf ur5e -o kept.urdf", "File exists"),
        ("show planar_rr --q 0 0 -o absent/arm.png", "cannot write"),
        ("show planar_rr --q 0 0 -o kept.urdf", "must end in .png"),
    ],
)
def test_errors_are_one_line_with_a_nonzero_code(words, cause, tmp_path):
    (tmp_path / "kept.urdf").write_text("mine")
    result = subprocess.run(
        ["robokin", *words.split()], capture_output=True, text=True, cwd=tmp_path
    )
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert cause in result.stderr
    assert (tmp_path / "kept.urdf").read_text() == "mine"


def test_the_examples_in_the_help_run(robokin, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("run.csv", np.outer(np.arange(50) / 100, np.ones(7)))
    examples = re.findall(
        r"^  robokin (.*)", subprocess.check_output(["robokin", "--help"], text=True), re.M
    )
    outputs = [robokin(*example.split()) for example in examples if example != "demo"]
    assert sum(map(bool, outputs)) == 4
    assert {path.name for path in tmp_path.iterdir()} == {
        "arm.png",
        "arm.urdf",
        "run.csv",
        "twists.csv",
        "twists.png",
    }


def test_the_demo_simulates_the_users_arm(ros):
    (ros.folder / "my arm.urdf").write_text(robots.GANTRY)
    chain = "--base", "bridge", "--tip", "tool0", "--offset", "0.5", "0", "0"
    process = ros.run("robokin", "demo", "--robot", "my arm.urdf", *chain, "--seconds", "0.1")
    assert process.wait(60) == 0
    assert "tool offset (0.5, 0.0, 0.0), joints y, spin" in process.output
    assert "get_jacobian: tool0 in the axes of bridge" in process.output


def test_ctrl_c_ends_a_command_quietly(tmp_path):
    os.mkfifo(tmp_path / "arm.urdf")
    with subprocess.Popen(
        ["robokin", "derive", tmp_path / "arm.urdf"], stderr=subprocess.PIPE
    ) as process:
        with open(tmp_path / "arm.urdf", "w"):  # returns once the command is reading
            process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait(30)) == (b"", 130)


@pytest.mark.parametrize(
    ("words", "is_warned"),
    [
        ("0 -90 90 0 45 0", True),
        ("0 0 0 0 0 0 --qd 45 0 0 0 0 0", True),
        ("0 -90 90 0 45 0 --degrees", False),
        ("6 -90deg 7rad 0 3pi 0 --qd 3 0 0 0 0 0", False),
    ],
)
def test_degrees_taken_as_radians_are_warned_of(capsys, words, is_warned):
    main(["jacobian", "ur5e", "--q", *words.split()])
    assert ("add --degrees" in capsys.readouterr().err) == is_warned


def test_names_without_values_are_derived_and_a_hint_is_one_line(capsys, tmp_path):
    rows = "[{type: R, a: l1_, alpha: 1.571}, {type: R, d: c1}]"
    (tmp_path / "arm.yaml").write_text(f"convention: standard\njoints: {rows}")
    main(["derive", str(tmp_path / "arm.yaml")])
    printed = capsys.readouterr()
    assert "l1_*cos(q1)" in printed.out
    assert "\nrobokin: warning: the angle 1.571 may mean pi/2" in printed.err


def test_a_name_that_the_console_cannot_show_is_escaped(tmp_path):
    (tmp_path / "arm.urdf").write_text(urdf("a 腕", joint("j", "a", "腕")), encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    output = subprocess.check_output(["robokin", "info", tmp_path / "arm.urdf"], env=environment)
    assert rb"a to \u8155" in output


def test_it_needs_no_transforms3d_and_without_messages_a_node_says_what_is_missing():
    code = (
        "import sys; sys.modules['transforms3d'] = None; import robokin_ros;"
        "from robokin_ros import commands; robokin_ros.Robot.from_file('planar_rp').to_urdf();"
        "sys.modules['robokin_ros.msg'] = None; raise SystemExit(commands.robokin_node())"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "install cmake" in result.stderr
