"""Real arms through the tracker: which findings each gives, and no others."""

import numpy as np
import pytest

from robokin_ros import Robot

from support.replays import RECORDINGS, needs_recordings, replay, rms
from support.robots import CORPUS, chain_of, joint, quietly, urdf

pytestmark = needs_recordings


def joint_states_in(name):
    rosbag1 = pytest.importorskip("rosbags.rosbag1")
    from rosbags.typesys import Stores, get_typestore

    types = get_typestore(Stores.ROS1_NOETIC)
    with rosbag1.Reader(RECORDINGS / name) as bag:
        rows = [(time, types.deserialize_ros1(x, c.msgtype)) for c, time, x in bag.messages()]
    return np.array([time - rows[0][0] for time, _ in rows]) / 1e9, [state for _, state in rows]


@pytest.fixture(scope="module")
def ur5():
    table = np.loadtxt(RECORDINGS / "ur5_rtde.csv", skiprows=1)
    chain = Robot.from_file(RECORDINGS / "ur5_calibrated.yaml").chain()
    return chain, table[:, 0], table[:, 1:7], table[:, 7:13], table[:, 13:16]


@pytest.fixture(scope="module")
def tiago():
    q, qd = (
        np.loadtxt(RECORDINGS / f"tiago_{kind}.csv", skiprows=1, delimiter=",")
        for kind in ("position", "velocity")
    )
    chain = quietly(Robot.from_file, RECORDINGS / "tiago.urdf").chain("arm_7_link", "base_link")
    return chain, q[:, 0], q[:, 1:], qd[:, 1:]


def test_the_ur5s_estimates_are_near_its_controllers_twist(ur5):
    chain, times, q, _, expected = ur5
    run = replay(times, q, chain=chain)
    error = rms(chain.twist(q[1:], run.velocities[1:])[:, :3] - expected[1:])
    backward = np.diff(q, axis=0) / np.diff(times)[:, None]
    plain_error = rms(chain.twist(q[1:], backward)[:, :3] - expected[1:])
    print(f"UR5: {1000 * error:.2f} mm/s; backward difference: {1000 * plain_error:.2f}")
    assert error < 0.9 * plain_error
    assert not run.warned


@pytest.mark.parametrize("arm", ["ur5", "tiago"])
def test_honest_arms_get_no_warning(request, arm):
    chain, times, q, qd, *_ = request.getfixturevalue(arm)
    run = replay(times, q, qd, chain)
    assert not run.warned
    assert (run.velocities == qd).all()


def test_the_tiagos_positions_alone_get_none(tiago):
    chain, times, q, _ = tiago
    run = replay(times, q, chain=chain)
    assert not run.warned
    assert np.isfinite(run.velocities[1:]).all()


@pytest.mark.parametrize(("factor", "words"), [(-1, "the opposite sign"), (0.4, "times its speed")])
def test_a_fault_put_into_one_of_the_tiagos_joints_is_found_there(tiago, factor, words):
    chain, times, q, qd = tiago
    run = replay(times, q, qd * [1, 1, factor, 1, 1, 1, 1, 1], chain)
    ((when, detail),) = run.warned.values()
    assert detail.startswith("arm_2_joint reports")
    assert detail.count("_joint") == 1
    assert when < times[np.argmax(abs(q[:, 2] - q[0, 2]) > 0.1)] + 3


def test_the_pr2s_torso_reports_a_velocity_at_rest():
    _, states = joint_states_in("pr2.bag")
    times = [state.header.stamp.sec + state.header.stamp.nanosec / 1e9 for state in states]
    chain = quietly(Robot.from_file, CORPUS / "111_pr2.urdf").chain("r_wrist_roll_link")
    q, qd = ([getattr(state, part) for state in states] for part in ("position", "velocity"))
    warned = replay(times, q, qd, chain, states[0].name).warned
    when, detail = warned.pop("velocities contradict positions")
    assert when < 3
    assert detail.startswith("torso_lift_joint reports -0.1 m/s but stands still")
    assert "pan" not in detail
    assert "wrist" not in detail
    assert list(warned) == ["velocities far above their limits"]  # the torso's is 0.013 m/s


def test_a_script_without_stamps_is_warned_of():
    times, states = joint_states_in("unstamped.bag")
    names = states[0].name
    joints = (joint(name, f"l{i}", f"l{i + 1}", "continuous") for i, name in enumerate(names))
    chain = chain_of(urdf([f"l{i}" for i in range(8)], *joints))
    run = replay(times, [state.position for state in states], chain=chain, is_stamped=False)
    assert set(run.warned) == {"joint states have no stamps", "no velocity", "positions jumped"}
