"""What `avoid_collisions` adds to the servo, on three real arms that stand on a table."""

import math
import pickle
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from report import state

from robokin_ros import Servo

sys.path.append(str(Path(__file__).parents[1] / "test"))
from support.meshed import ARMS, meshed_arm

PERIOD = 0.004
MOTIONS = {
    "on a circle": lambda t: [0, 0.1 * math.cos(2 * t), -0.1 * math.sin(2 * t), 0, 0, 0],
    "while fast and turning": lambda t: [
        0.25 * math.cos(2 * t),
        0.25 * math.sin(2 * t),
        0,
        0.5 * math.cos(3 * t),
        0,
        0.5,
    ],
    "into the table": lambda t: [0, 0, -0.2, 0, 0, 0],
}
START = """
import pickle, sys, time
from robokin_ros import Servo
chain = pickle.load(sys.stdin.buffer)
start = time.perf_counter()
Servo(chain, avoid_collisions=True)
print(time.perf_counter() - start)
"""


def added_cost():
    """What avoid_collisions adds to the start, and to a step of the servo in Python"""
    for name in ARMS:
        arm = meshed_arm(name)
        state(f"{name}: start", f"{_start(arm):.1f} s more  target: at most 5 s")
        for motion, twist in MOTIONS.items():
            guarded, plain = 1e6 * _step_times(arm, twist)
            text = f"{guarded - plain:.0f} us more than {plain:.0f} us  target: at most 300 us more"
            state(f"{name}: a step {motion}", text)


def _start(arm):
    """In a new process, so that importing coal and SciPy counts."""
    command = sys.executable, "-c", START
    return float(subprocess.check_output(command, input=pickle.dumps(arm.chain)))


def _step_times(arm, twist):
    """With the guard and without. The two servos take turns, and each moves an ideal arm."""
    servos = [Servo(arm.chain, avoid_collisions=is_on) for is_on in (True, False)]
    q, seconds = np.array([arm.ready, arm.ready], float), np.zeros(2)
    times = np.arange(0, 3, PERIOD)
    for now in times:
        for index, servo in enumerate(servos):
            servo.set_state(q[index], now)
            servo.set_twist(twist(now), now)
            before = time.process_time()
            command = servo.step(now)
            seconds[index] += time.process_time() - before
            q[index] += 0 if command is None else PERIOD * command
    return seconds / len(times)
