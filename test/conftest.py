import gc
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

# `make` installs no bytecode. Without a cache, each command would compile NumPy and rclpy again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

# A shell's background job ignores SIGINT and SIGQUIT, and `nohup` ignores SIGHUP. The commands
# under test would inherit that. They inherit no handler, so an empty handler is used instead.
for number in (signal.SIGINT, signal.SIGQUIT, signal.SIGHUP, signal.SIGTERM, signal.SIGTSTP):
    if signal.getsignal(number) == signal.SIG_IGN:
        signal.signal(number, lambda *_: None)

# No test's message may leave this machine.
os.environ.update(localhost_settings())
for name in OUTSIDE_SETTINGS:
    os.environ.pop(name, None)


def pytest_collection_finish():
    """Keep the garbage collector from scanning the imported modules and the tests repeatedly."""
    gc.freeze()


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
