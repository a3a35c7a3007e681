"""Whole runs through the tracker in simulated time, and the recordings of real arms."""

from typing import NamedTuple

import numpy as np
import pytest

from robokin_ros.states.layout import JointSample
from robokin_ros.states.plausibility import position_findings, velocity_findings
from robokin_ros.states.settings import TrackerSettings
from robokin_ros.states.tracker import JointTracker

from support.robots import CORPUS, chain_of, joint, urdf

RECORDINGS = CORPUS.parent / "recordings"
needs_recordings = pytest.mark.skipif(not RECORDINGS.is_dir(), reason="the recordings are absent")


def one_joint(kind="revolute", speed=3.14):
    limit = f'lower="-50" upper="50" velocity="{speed}"'
    return chain_of(urdf("a b", joint("j", "a", "b", kind, limit=limit)))


class Replay(NamedTuple):
    velocities: np.ndarray
    """A row for each message; NaN where there were none."""
    warned: dict
    """By headline: when it first came, and its detail and advice then."""


def replay(times, positions, velocities=None, chain=None, names=None, is_stamped=True, **settings):
    """Asks for findings ten times a second, as the node does."""
    chain = chain or one_joint()
    tracker, names = JointTracker(chain, TrackerSettings(**settings)), names or chain.joint_names
    positions = np.reshape(positions, (len(times), -1)).tolist()
    rates = np.reshape([] if velocities is None else velocities, (len(times), -1)).tolist()
    result = Replay(np.full((len(times), len(chain.joint_names)), np.nan), {})
    due = times[0] + 0.1
    for index, time in enumerate(map(float, times)):
        sample = JointSample(tuple(names), positions[index], rates[index])
        if tracker.update(sample, round(time * 1e9), time, is_stamped):
            result.velocities[index] = tracker.velocities() or np.nan
        if time >= due or index == len(times) - 1:
            due = time + 0.1
            findings = position_findings(tracker, time) + velocity_findings(tracker, time)
            for finding in tracker.drop_findings(time) + findings:
                if finding.level:
                    explanation = f"{finding.detail}; {finding.advice}"
                    result.warned.setdefault(finding.headline, (time - times[0], explanation))
    return result


def rms(errors):
    return float(np.sqrt(np.nanmean(np.square(errors).reshape(len(errors), -1).sum(axis=1))))
