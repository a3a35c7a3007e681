import os
import pty
import re
import subprocess

import numpy as np
import pytest
from transforms3d.quaternions import quat2mat

from robokin_ros import RobokinError, Robot
from robokin_ros.cli import analyze as analyze_command
from robokin_ros.cli.main import main
from robokin_ros.kinematics.chain import core_of

from support.recordings import motion, true_twists
from support.references import Pinocchio, assert_close
from support.replays import RECORDINGS, needs_recordings, rms
from support.robots import GANTRY, UR5E_FILE, UR_JOINTS

TIMES = np.arange(400) / 100


def saved(folder, times, q, qd=None):
    header = [
        "t",
        *(f"{kind}{i}" for kind in ("q", "qd")[: 1 + (qd is not None)] for i in range(q.shape[1])),
    ]
    table = np.column_stack([times, q, *([] if qd is None else [qd])])
    np.savetxt(folder / "run.csv", table, "%.15g", ",", header=",".join(header), comments="")
    return folder / "run.csv"


@pytest.fixture
def on_gantry(analyze, tmp_path):
    """Whose twist shows the joints' velocities as they are."""
    (tmp_path / "gantry.urdf").write_text(GANTRY)

    def run(*columns, options=()):
        result = analyze(saved(tmp_path, *columns), *options, robot=tmp_path / "gantry.urdf")
        return result.summary, result.twists[:, [0, 1, 5]]

    return run


def test_the_table_and_the_summary(analyze, tmp_path):
    q, qd = motion(TIMES)
    summary, table = analyze(saved(tmp_path, 5 + TIMES, q, qd), "--expressed-in", "tool0")
    header = "time,x,y,z,qx,qy,qz,qw,vx,vy,vz,wx,wy,wz,speed,"
    assert (tmp_path / "out.csv").read_text().startswith(header)
    reference = Pinocchio(UR5E_FILE.read_text())
    for row, position, rate in zip(table[::40], q[::40], qd[::40]):
        pose = reference.at(UR_JOINTS, position).pose("tool0")
        assert_close(np.c_[quat2mat(np.roll(row[4:8], 1)), row[1:4]], pose[:3], 1e-8)
        assert_close(row[8:14], reference.jacobian("tool0", local=True) @ rate)
    chain = Robot.from_file("ur5e").chain()
    margins = core_of(chain).conditioning.margins(chain.jacobian(q))
    assert_close(table[:, -1], margins, 1e-4)

    speeds = np.linalg.norm(true_twists(TIMES)[:, :3], axis=1)
    chords = np.linalg.norm(np.diff(table[:, 1:4], axis=0), axis=1).sum()
    keys = (
        "duration",
        "rate",
        "path_length",
        "peak_speed",
        "peak_speed_time",
        "least_singularity_margin",
    )
    values = 3.99, 100, chords, speeds.max(), 5 + TIMES[speeds.argmax()], min(margins)
    assert_close([summary[key] for key in keys], values, 1e-4)


def test_a_fit_crosses_no_gap_leap_wrap_or_step_back(on_gantry):
    times = np.r_[TIMES[:100], TIMES[120:], TIMES[:50], 9.0]
    rates = np.where(np.arange(len(times))[:, None] < 100, [0.2, 0.1, 3.0], [-0.3, 0.1, 3.0])
    q = rates * times[:, None]
    q[200:, :2] += 1.0, 0.01
    q[:, 2] = np.remainder(q[:, 2], 2 * np.pi)
    summary, found = on_gantry(times, q)
    assert_close(found[:-1], rates[:-1], 1e-8)
    assert np.isnan(found[-1]).all()
    assert (summary["gaps"], summary["longest_gap"]) == (2, pytest.approx(8.51))
    assert [doubt.partition(":")[0] for doubt in summary["doubts"]] == [
        "positions jumped",
        "the time goes back",
        "no velocity",
    ]


def test_a_long_recording_has_no_seams(on_gantry):
    times = np.arange(45_000) / 500
    summary, found = on_gantry(times, np.sin(np.outer(times, [1, 2, 3])))
    assert_close(found[20:-20], ([1, 2, 3] * np.cos(np.outer(times, [1, 2, 3])))[20:-20], 2e-3)
    assert (summary["states"], summary["gaps"], summary["doubts"]) == (45_000, 0, [])


def test_held_positions_and_false_zeros(on_gantry):
    q = np.outer(np.clip(TIMES[np.arange(400) // 8 * 8] - 0.8, 0, 2), [0.5, 0, 0])
    summary, found = on_gantry(TIMES, q, 0 * q)
    assert_close(found[90:270, 0], [0.5] * 180)
    assert found.max() < 0.51
    assert not found[300:].any()
    assert summary["doubts"][0].startswith("velocities are zero while positions move: x;")


def test_a_wrong_sign_is_doubted_and_can_be_left_out(on_gantry):
    q = np.outer(TIMES, [0.2, 0.3, 0])
    summary, found = on_gantry(TIMES, q, 0 * q + [0.2, -0.3, 0])
    assert "y reports the opposite sign" in summary["doubts"][0]
    assert found[0, 1] == -0.3
    summary, found = on_gantry(TIMES, q, 0 * q + [0.2, -0.3, 0], options=["--velocities", "none"])
    assert (found[0, 1], summary["doubts"]) == (pytest.approx(0.3), [])


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_few_rows_far_apart(on_gantry, count):
    times = 2.0 * np.arange(count)
    summary, found = on_gantry(times, np.outer(times, [0.1, 0, 0]), options=["--time-unit", "s"])
    assert (summary["states"], summary["gaps"]) == (count, 0)
    assert np.isnan(found).all() if count == 1 else found[:, 0] == pytest.approx(0.1)


@needs_recordings
@pytest.mark.parametrize(("options", "bound"), [([], 2e-3), (["--velocities", "target_qd"], 1e-5)])
def test_a_real_ur5_against_its_controller(analyze, options, bound):
    file = RECORDINGS / "ur5_rtde.csv"
    result = analyze(file, *options, robot=RECORDINGS / "ur5_calibrated.yaml")
    error = rms(result.twists[:, :3] - np.loadtxt(file, skiprows=1)[:, 13:16])
    print(f"analyze {' '.join(options)}: {1000 * error:.3f} mm/s")
    assert error < bound
    assert (result.summary["gaps"], result.summary["doubts"]) == (0, [])


def test_no_output_overwrites_an_input_or_is_left_in_part(tmp_path):
    recording = saved(tmp_path, TIMES, motion(TIMES)[0])
    (tmp_path / "link.csv").symlink_to(recording)
    (tmp_path / "arm.urdf").write_text(UR5E_FILE.read_text())
    (tmp_path / "old.csv").write_text("mine")
    (tmp_path / "bad.csv").write_text(recording.read_text() + "4,oops,1,1,1,1,1\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    for source, outputs, cause in (
        ("run.csv", "-o link.csv", "overwrite an input"),
        ("run.csv", "-o arm.urdf", "overwrite an input"),
        ("run.csv", "-o a.png --plot a.png", "another output"),
        ("run.csv", "-o old.csv --plot absent/a.png", "cannot write"),
        ("bad.csv", "-o old.csv --plot a.png", "is not a number"),
    ):
        words = [source, "--robot", "arm.urdf", *outputs.split()]
        with pytest.raises(RobokinError, match=cause):
            main(["analyze", *(x if x[0] == "-" else str(tmp_path / x) for x in words)])
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_plot_keeps_a_peak_and_names_as_text(tmp_path):
    from robokin_ros.cli.motion_plot import MotionPlot
    from robokin_ros.recordings.totals import COLUMNS, Motion

    plot, table = MotionPlot(), np.zeros((50_000, len(COLUMNS)))
    table[:, 0], table[31_234, COLUMNS.index("speed")] = np.arange(50_000), 7000
    for part in np.split(table, 5):
        plot.add(Motion(part, np.zeros(len(part), bool)))
    names = {"tip_link": r"$\nonsense$", "base_link": "b", "expressed_in": "b"}
    plot.save(tmp_path / "a.svg", "svg", analyze_command._title(names))
    assert re.search(
        "<!-- [4-7].00 -->", (tmp_path / "a.svg").read_text()
    )  # a tick of the speed's axis


def test_only_a_terminal_gets_a_progress_bar(tmp_path):
    command = ["robokin", "analyze", saved(tmp_path, TIMES, motion(TIMES)[0]), "--robot", "ur5e"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert not result.stderr
    assert "\npeak speed: " in result.stdout
    terminal, device = pty.openpty()
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=device, check=True)
    assert b"#] 100%" in os.read(terminal, 1000)
    for descriptor in (terminal, device):
        os.close(descriptor)
