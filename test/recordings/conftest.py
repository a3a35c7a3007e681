from functools import partial

import pytest

from support import logs, recordings


@pytest.fixture(scope="module")
def expected():
    """The true twists of the motion in `support.logs`."""
    return recordings.true_twists(logs.TIMES)


@pytest.fixture
def analyze(capsys, tmp_path):
    return partial(recordings.analyze, capsys, tmp_path / "out.csv")
