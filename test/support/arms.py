"""Arms that are late, inexact and badly measured, driven by the servo in simulated time."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from transforms3d.axangles import axangle2mat

from robokin_ros import Robot
from robokin_ros.servo.audience import Subscriber
from robokin_ros.servo.servo import Servo
from robokin_ros.servo.settings import ServoSettings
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
    """Like a forward controller, the arm keeps its last command. It has no end stops."""

    def __init__(self, chain=None, q=(0, 0, 0), flaws=None, **settings):
        self.chain, self.flaws = chain or chain_of(GANTRY), flaws or Flaws()
        self.servo = Servo(self.chain, ServoSettings(**settings))
        self.subscribers = [RECORDER]
        self.q, self.qd = np.array(q, float), np.zeros(len(q))
        self.now, self.path, self.said = 0.0, [], set()
        self.is_frozen = False
        """The driver repeats old positions under fresh stamps."""
        self._rng = np.random.default_rng(0)
        self._reported, self._state_due, self._states = self.q.copy(), 0.0, deque()
        self.output, self.others = settings.get("output", "velocity"), {}
        """Further joints that the driver reports, with their positions."""
        first = self.qd if self.output == "velocity" else self.q - self.flaws.sag
        self._commands = deque([first] * (1 + round(self.flaws.delay / PERIOD)))
        self.run(0.02)  # the first state arrives
        self.path.clear()

    def run(self, seconds, twist=None, link=None, has_states=True, stamp=None):
        """The commands. `twist` may be a function of the time since this call."""
        commands = []
        for step in range(round(seconds / PERIOD)):
            self.now += PERIOD
            self.servo.audience.hear(self.subscribers, self.now)
            if has_states:
                self._report(stamp)
            if twist is not None:
                values = twist(step * PERIOD) if callable(twist) else twist
                self.servo.receive([float(x) for x in values], link, self.now)
            commands.append(self.servo.step(self.now))
            self._obey(commands[-1])
            if step % 25 == 0:
                self.said |= {found.headline for found in self.findings() if found.level}
        return commands

    def put(self, q):
        """As another controller would."""
        self.q = np.array(q, float)
        if self.output != "velocity":
            self._commands = deque([self.q - self.flaws.sag] * len(self._commands))

    def findings(self):
        return self.servo.findings(self.now)

    def report(self):
        return " ".join(map(str, self.findings()))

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
                self._reported = step * np.round(q / step) if step else q
            own_stamp = round(flaws.clock_rate * self.now * 1e9)
            arrival = self.now + flaws.jitter * self._rng.random()
            self._states.append((arrival, self._reported, stamp or own_stamp))
        while self._states and self._states[0][0] <= self.now:
            _, q, stamp = self._states.popleft()
            names, positions = (
                (*self.chain.joint_names, *self.others),
                [*q.tolist(), *self.others.values()],
            )
            self.servo.tracker.update(JointSample(names, positions), stamp, self.now)

    def _obey(self, command):
        flaws, in_force = self.flaws, self._commands[-1]
        by_name = dict(zip(self.servo.audience.joints, command or ()))
        names = self.chain.joint_names
        self._commands.append(np.array([by_name.get(x, old) for x, old in zip(names, in_force)]))
        self._commands.popleft()
        kept = math.exp(-PERIOD / flaws.lag) if flaws.lag else 0.0
        if self.output == "velocity":
            self.qd = kept * self.qd + (1 - kept) * flaws.gains * self._commands[0]
        else:
            way = self._commands[0] + flaws.sag - self.q
            self.qd = (1 - kept) * np.minimum(flaws.gains, 1) * way / PERIOD
        self.q = self.q + flaws.clock_rate * PERIOD * self.qd
        self.path.append(self.q)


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


def path_error(poses, ideal, lever=0.3):
    """The largest distance and angle from a pose to the nearest ideal one."""
    worst = np.zeros(2)
    for pose in poses[::5]:
        distances = np.linalg.norm(ideal[:, :3, 3] - pose[:3, 3], axis=1)
        angles = np.linalg.norm(ideal[:, :3, :3] - pose[:3, :3], axis=(1, 2)) / math.sqrt(2)
        nearest = np.hypot(distances, lever * angles).argmin()
        worst = np.maximum(worst, [distances[nearest], angles[nearest]])
    return worst
