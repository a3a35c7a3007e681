"""Where the commands so far will take the arm. Positions are in rad or m, and times in seconds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robokin_ros.kinematics.arguments import Array
from robokin_ros.servo.measured import MeasuredArm
from robokin_ros.servo.progress import JointProgress
from robokin_ros.servo.response import Response


class Prediction(NamedTuple):
    """Where the chain's joints end up if no further motion is commanded."""

    likely: list[float]
    lowest: list[float]
    highest: list[float]
    travel: Array
    """The joints' travel up to `likely`, from a fixed start and through any wrap at pi."""


class ArmModel:
    """The commands that were sent, the joint states that came back, and what they teach."""

    def __init__(self, names: Sequence[str], measured: MeasuredArm, trusts_states: bool) -> None:
        self.measured = measured
        self.joints = [JointProgress(x, measured.joint(x), trusts_states) for x in names]
        self.response = Response(self.joints)
        self.rates = [0.0] * len(names)
        """The joint velocities in force."""

    def observe(self, now: float, is_commanded: bool) -> None:
        """Take new joint states. Only an arm that the servo commands teaches its response."""
        self.measured.update()
        response, is_news = self.response, False
        for joint in self.joints:
            is_news |= joint.observe(response.latency, response.longest_latency)
            if not is_commanded:
                joint.reset_if_moved()
        if is_news and is_commanded:
            response.learn(now)

    def record(self, rates: list[float], now: float) -> None:
        """These joint velocities are in force from now on."""
        if rates != self.rates:
            self.rates = rates
            for joint, rate in zip(self.joints, rates):
                joint.log.record(rate, now)

    def reset(self) -> None:
        """Forget what was learnt from an arm that did not follow."""
        self.response = Response(self.joints)
        for joint in self.joints:
            joint.reset()

    def predict(self, now: float) -> Prediction:
        arm_gain = self.response.gain
        likely, lowest, highest, travel = [], [], [], []
        for joint, gain in zip(self.joints, self.response.joint_gains.tolist()):
            step, down, up = joint.pending(now, arm_gain * gain)
            position = joint.measured.position
            likely.append(position + step)
            lowest.append(position - down)
            highest.append(position + up)
            travel.append(joint.measured.travel + step)
        return Prediction(likely, lowest, highest, np.array(travel))
