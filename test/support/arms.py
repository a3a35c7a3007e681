"""Arms that are late, inexact and badly measured, driven by the servo in simulated time."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from transforms3d.axangles import axangle2mat

from robokin_ros import Robot, Servo
from robokin_ros.kinematics.chain import core_of
from robokin_ros.servo.servo import supervisor_of
from robokin_ros.servo.subscribers import Subscriber
from robokin_ros.states.layout import JointSample

from support.robots import GANTRY, chain_of

PERIOD = 0.004
OUTPUTS = ("velocity", "position", "trajectory")
RECORDER = Subscriber("/recorder", -10.0)

HALF = math.pi / 2

# Standard DH rows of alpha, a and d.
SHAPES = {
    "ur5e": [
        *[(HALF, 0, 0.1625), (0, -0.425, 0), (0, -0.3922, 0)],
        *[(HALF, 0, 0.1333), (-HALF, 0, 0.0997), (0, 0, 0.0996)],
    ],
    "spherical wrist": [
        *[(HALF, 0, 0.3), (0, 0.4, 0), (HALF, 0, 0)],
        *[(-HALF, 0, 0.4), (HALF, 0, 0), (0, 0, 0.1)],
    ],
    "seven joints": [
        *[(-HALF, 0, 0.36), (HALF, 0, 0), (HALF, 0, 0.42), (-HALF, 0, 0)],
        *[(-HALF, 0, 0.4), (HALF, 0, 0), (0, 0, 0.13)],
    ],
    "three joints": [(HALF, 0, 0.08), (0, 0.12, 0), (0, 0.12, 0)],
    "five joints": [(HALF, 0, 0.1), (0, 0.12, 0), (0, 0.13, 0), (HALF, 0, 0), (0, 0, 0.1)],
    "four joints": [(HALF, 0, 0.08), (0, 0.1, 0), (0, 0.1, 0), (0, 0.06, 0)],
}


ELBOW_UP = [0.0, -1.6, 1.6, -1.6, -1.57, 0.0]
LINE = [0.1 / 3, -0.2 / 3, -0.2 / 3, 0, 0, 0]
UR5E = Robot.from_file("ur5e").chain()


def dh_arm(shape, scale=1.0, ranges=None):
    rows = [
        {"type": "revolute", "alpha": alpha, "a": scale * a, "d": scale * d}
        for alpha, a, d in SHAPES[shape]
    ]
    for row, (lower, upper) in zip(rows, [] if ranges is None else ranges):
        row.update(lower=float(lower), upper=float(upper))
    return Robot.from_dh({"convention": "standard", "joints": rows}).chain()


def random_pose(rng, chain, least_margin):
    """Joint positions that are not singular."""
    while True:
        q = rng.uniform(-3, 3, len(chain.joint_names))
        if core_of(chain).conditioning.margin(chain.jacobian(q)) > least_margin:
            return q


LARGE = dh_arm("spherical wrist", 3.4)
"""As long as a KUKA KR210: 3 m from its shoulder to its tool."""
LARGE_READY = [0.0, 1.2, 0.2, 0.0, -0.9, 0.0]
HOBBY = dh_arm("five joints")
HOBBY_READY = [0, 0.9, -1.4, 1.2, 0.3]
ARMS = {"hobby": (HOBBY, HOBBY_READY), "ur5e": (UR5E, ELBOW_UP), "large": (LARGE, LARGE_READY)}


@dataclass
class Flaws:
    delay: float = 0.0
    lag: float = 0.0
    gains: object = 1.0
    """One for all joints, or one for each. Below 1 a position controller takes longer."""
    state_rate: float = 1 / PERIOD
    noise: float = 0.0
    resolution: float = 0.0
    jitter: float = 0.0
    """The most by which a state is late."""
    clock_rate: float = 1.0
    """Of a simulation that does not keep real time."""
    sag: object = 0.0
    """By which a position controller's joints stay off their setpoints."""
    dead_band: float = 0.0
    """The position error, or for velocities the speed, below which a joint does not move."""


def ordinary(rng, count, **changes):
    """40 ms of delay, 50 ms of lag, gains from 0.9 to 1, and states at 60 Hz."""
    flaws = {"delay": 0.04, "lag": 0.05, "gains": rng.uniform(0.9, 1, count), "state_rate": 60}
    return Flaws(**flaws | changes)


def any_flaws(rng, count):
    """From none at all to somewhat worse than ordinary."""
    return Flaws(
        delay=rng.uniform(0, 0.06),
        lag=rng.uniform(0, 0.06),
        gains=rng.uniform(0.9, 1.05, count),
        state_rate=rng.choice([25, 60, 125, 250]),
        noise=rng.choice([0, 1e-4]),
        resolution=rng.choice([0, math.tau / 4096]),
        jitter=rng.choice([0, 0.005]),
    )


class Rig:
    """A `Servo` and its arm. Like a forward controller, the arm keeps its last command.

    The arm has no end stops. What only ROS has (subscribers, stamps, levels of findings) goes
    through `supervisor`, as it does in the node.
    """

    def __init__(self, chain=None, q=(0, 0, 0), flaws=None, **settings):
        self.chain, self.flaws = chain or chain_of(GANTRY), flaws or Flaws()
        self.servo = Servo(self.chain, **settings)
        self.supervisor = supervisor_of(self.servo)
        self.subscribers = None
        """Those of the node's topic; None for a servo that is used from Python."""
        self.q, self.qd = np.array(q, float), np.zeros(len(q))
        self.now, self.path, self.states, self.said = 0.0, [], [], set()
        self.is_frozen = False
        """The driver repeats old positions under fresh stamps."""
        self.is_active = True
        """An inactive controller drops commands, and leaves its last one in the hardware."""
        self.target_rate, self._target_due = 30.0, 0.0
        self._rng = np.random.default_rng(0)
        self.reported, self._state_due, self._in_transit = self.q.copy(), 0.0, deque()
        self.output, self.others = settings.get("output", "velocity"), {}
        """Further joints that the driver reports, with their positions."""
        first = self.qd if self.output == "velocity" else self.q - self.flaws.sag
        self._commands = deque([first] * (1 + round(self.flaws.delay / PERIOD)))
        self.run(0.02)  # the first state arrives
        self.path.clear()
        self.states.clear()

    @property
    def state(self):
        return self.servo.status.state

    def run(self, seconds, twist=None, link=None, has_states=True, stamp=None, target=None):
        """The commands, as lists.

        `target` is a pose, sent `target_rate` times a second. It and `twist` may be functions of
        the time since this call.
        """
        commands = []
        for step in range(round(seconds / PERIOD)):
            self.now += PERIOD
            if self.subscribers is not None:
                self.supervisor.subscribers.judge(self.subscribers, self.now)
            if has_states:
                self._report(stamp)
            if twist is not None:
                values = twist(step * PERIOD) if callable(twist) else twist
                self.servo.set_twist(values, self.now, link)
            if target is not None and self.now >= self._target_due - 1e-9:
                self._target_due = max(self._target_due + 1 / self.target_rate, self.now)
                pose = target(step * PERIOD) if callable(target) else target
                self.servo.set_pose(pose, self.now, link)
            command = self.servo.step(self.now)
            commands.append(None if command is None else command.tolist())
            self.states.append(self.supervisor.state.value)
            self._obey(commands[-1] if self.is_active else None)
            if step % 25 == 0:
                self.said |= {found.headline for found in self.findings() if found.level}
        return commands

    def run_until(self, state, twist=None, link=None, longest=10.0):
        """The commands up to the step in which the servo has this state."""
        commands = []
        while not commands or self.state != state:
            commands += self.run(PERIOD, twist, link)
            assert len(commands) * PERIOD < longest, self.servo.status
        return commands

    def put(self, q):
        """Move the arm at once, as another controller would."""
        self.q = np.array(q, float)
        if self.output != "velocity":
            self._commands = deque([self.q - self.flaws.sag] * len(self._commands))

    def findings(self):
        return self.supervisor.findings(self.now)

    def report(self):
        return self.servo.status.message

    def pose(self):
        return self.chain.pose(self.q)

    def poses(self):
        return self.chain.pose(np.array(self.path))

    def tool_speeds(self):
        return np.linalg.norm(np.diff(self.poses()[:, :3, 3], axis=0), axis=1) / PERIOD

    def _report(self, stamp):
        flaws = self.flaws
        if self.now >= self._state_due - 1e-9:
            self._state_due = max(self._state_due + 1 / flaws.state_rate, self.now)
            if not self.is_frozen:
                q = self.q + flaws.noise * self._rng.normal(size=len(self.q))
                step = flaws.resolution
                self.reported = step * np.round(q / step) if step else q
            if flaws.clock_rate != 1:
                stamp = round(flaws.clock_rate * self.now * 1e9)
            arrival = self.now + flaws.jitter * self._rng.random()
            self._in_transit.append((arrival, self.reported, stamp))
        while self._in_transit and self._in_transit[0][0] <= self.now:
            _, q, stamp = self._in_transit.popleft()
            by_name = dict(zip(self.chain.joint_names, q.tolist())) | self.others
            if stamp is None and self.subscribers is None:
                self.servo.set_state(by_name if self.others else q, self.now)
            else:
                sample = JointSample(tuple(by_name), list(by_name.values()))
                self.supervisor.tracker.update(sample, stamp or round(self.now * 1e9), self.now)

    def _obey(self, command):
        flaws, in_force = self.flaws, self._commands[-1]
        by_name = dict(zip(self.supervisor.subscribers.joints, command or ()))
        names = self.chain.joint_names
        self._commands.append(np.array([by_name.get(x, old) for x, old in zip(names, in_force)]))
        self._commands.popleft()
        due = self._commands[0]
        kept = math.exp(-PERIOD / flaws.lag) if flaws.lag else 0.0
        if self.output == "velocity":
            due = np.where(abs(due) < flaws.dead_band, 0.0, due)
            self.qd = kept * self.qd + (1 - kept) * flaws.gains * due
        else:
            way = due + flaws.sag - self.q
            way -= way.clip(-flaws.dead_band, flaws.dead_band)
            self.qd = (1 - kept) * np.minimum(flaws.gains, 1) * way / PERIOD
        self.q = self.q + flaws.clock_rate * PERIOD * self.qd
        self.path.append(self.q)


def ordinary_rig(chain=UR5E, q=ELBOW_UP, **settings):
    """A rig with the `ordinary` flaws, which add up to 90 ms of latency."""
    return Rig(chain, q, ordinary(np.random.default_rng(0), len(q)), **settings)


def rates_in(commands, output, start):
    """The joint velocities that a row of commands comes to, by differences for positions."""
    if output == "velocity":
        return np.array([command or [0.0] * len(start) for command in commands])
    rates, last = [], None
    for command in commands:
        rates.append(np.subtract(command, last) / PERIOD if command and last else 0 * start)
        last = command
    return np.array(rates)


def ideal_path(start, twist, seconds, in_tool_axes=False, step=0.002):
    """The poses that a twist describes, summed without any Jacobian."""
    poses = [start]
    for time in np.arange(0, seconds, step):
        v, w = np.reshape(twist(time) if callable(twist) else twist, (2, 3))
        R, pose = poses[-1][:3, :3], poses[-1].copy()
        if in_tool_axes:
            v, w = R @ v, R @ w
        pose[:3, 3] += step * v
        if w.any():
            pose[:3, :3] = axangle2mat(w, step * np.linalg.norm(w)) @ R
        poses.append(pose)
    return np.array(poses)


def moved(pose, offset=(0, 0, 0), turn=(0, 0, 0)):
    """A pose after a translation and a rotation vector, both in base axes."""
    result = pose.copy()
    result[:3, 3] += offset
    if np.any(turn):
        result[:3, :3] = axangle2mat(turn, np.linalg.norm(turn)) @ pose[:3, :3]
    return result


def path_error(poses, ideal, lever=0.3):
    """The largest distance and angle from a pose to the nearest ideal one."""
    worst = np.zeros(2)
    for pose in poses[::5]:
        distances = np.linalg.norm(ideal[:, :3, 3] - pose[:3, 3], axis=1)
        angles = np.linalg.norm(ideal[:, :3, :3] - pose[:3, :3], axis=(1, 2)) / math.sqrt(2)
        nearest = np.hypot(distances, lever * angles).argmin()
        worst = np.maximum(worst, [distances[nearest], angles[nearest]])
    return worst


def off_line(rig, start, direction):
    """The tool's largest distance from the line through the pose at the joint positions `start`."""
    travel = rig.poses()[:, :3, 3] - rig.chain.pose(start)[:3, 3]
    unit = np.divide(direction[:3], np.linalg.norm(direction[:3]))
    return np.linalg.norm(np.cross(travel, unit), axis=1).max()


def tool_distance(chain, q, other):
    """Between the tool's positions at two joint positions, or at two rows of them."""
    return np.linalg.norm(chain.pose(q)[..., :3, 3] - chain.pose(other)[..., :3, 3], axis=-1)


def sent(commands):
    """The commands that are not silence, as an array."""
    return np.array([command for command in commands if command])
