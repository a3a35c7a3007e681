import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from robokin_ros.launching.isolation import OUTSIDE_SETTINGS, localhost_settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

# The commands are beside the interpreter, also where its environment is not activated.
os.environ["PATH"] = str(Path(sys.executable).parent) + os.pathsep + os.environ["PATH"]

# Run in the background, a shell ignores Ctrl-C, and the commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# No test's message may leave this machine.
os.environ.update(localhost_settings())
for name in OUTSIDE_SETTINGS:
    os.environ.pop(name, None)


@pytest.fixture(scope="module", params=["native", "Python"])
def runner(request):
    """Programs that are made meanwhile get this runner."""
    from robokin_ros.kinematics.codegen import program

    with pytest.MonkeyPatch.context() as patch:
        if request.param == "Python":
            patch.setattr(program, "native", None)
        assert program.runner_name() == request.param
        yield request.param


@pytest.fixture
def ros(tmp_path):
    from support.ros import Ros

    with Ros(tmp_path) as harness:
        yield harness
