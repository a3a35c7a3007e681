from functools import partial

import pytest

from support import recordings


@pytest.fixture
def analyze(capsys, tmp_path):
    return partial(recordings.analyze, capsys, tmp_path / "out.csv")
