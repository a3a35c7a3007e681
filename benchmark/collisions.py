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
# One motion in free space, one that swings the wrist, and one that ends at the table.
MOTIONS = [
    lambda t: [0, 0.1 * math.cos(2 * t), -0.1 * math.sin(2 * t), 0, 0, 0],
    lambda t: [0.25 * math.cos(2 * t), 0.25 * math.sin(2 * t), 0, 0.5 * math.cos(3 * t), 0, 0.5],
    lambda t: [0, 0, -0.2, 0, 0, 0],
]
START = """
import pickle, sys, time
from robokin_ros import Servo
chain = pickle.load(sys.stdin.buffer)
start = time.perf_counter()
Servo(chain, avoid_collisions=True)
print(time.perf_counter() - start)
"""


def added_cost():
    """What avoid_collisions adds to the start, and to a step of the costliest of three motions"""
    for name in ARMS:
        arm = meshed_arm(name)
        added = max(_added_per_step(arm, twist) for twist in MOTIONS)
        state(name, f"{_start(arm):.1f} s, {added * 1e6:.0f} us  target: at most 5 s, 300 us")


def _start(arm):
    """In a new process, so that importing coal and SciPy counts."""
    command = sys.executable, "-c", START
    return float(subprocess.check_output(command, input=pickle.dumps(arm.chain)))


def _added_per_step(arm, twist):
    """A servo with the guard and one without take turns. Each moves an ideal arm of its own."""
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
    return (seconds[0] - seconds[1]) / len(times)
