"""The entry points of the four commands.

Each imports its modules only when it runs, so that an early Ctrl-C or a missing package gives no
traceback.
"""

import io
import os
import signal
import sys
from collections.abc import Callable
from functools import wraps

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.import_errors import explain

# Exit codes as a shell gives them: 128 plus the number of the signal.
_INTERRUPTED = 130  # SIGINT
_BROKEN_PIPE = 141  # SIGPIPE


def _command(main: Callable[[], None]) -> Callable[[], int]:
    """Make `main` a command, which returns an exit code and prints a user's error on one line."""

    @wraps(main)
    def run() -> int:
        # More threads only waste CPU time on tiny matrices. BLAS reads these when NumPy loads.
        for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(variable, "1")
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the console's encoding
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            main()
            sys.stdout.flush()
        except KeyboardInterrupt:
            return _INTERRUPTED
        except BrokenPipeError:  # as in `robokin info ... | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return _BROKEN_PIPE
        except RobokinError as error:
            print(f"{main.__name__}: error: {one_line(error)}", file=sys.stderr)
            return 1
        except ImportError as error:
            # Ctrl-C while an extension module loads arrives as an ImportError.
            if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
                return _INTERRUPTED
            print(f"{main.__name__}: error: {explain(error)}", file=sys.stderr)
            return 1
        return 0

    return run


@_command
def robokin() -> None:
    from robokin_ros.cli.main import main

    main(sys.argv[1:])


@_command
def robokin_node() -> None:
    from robokin_ros.nodes import RobokinNode
    from robokin_ros.ros.process import run_node

    run_node(RobokinNode)


@_command
def robokin_servo() -> None:
    from robokin_ros.nodes.servo_node import GuardedServoNode
    from robokin_ros.ros.process import run_node

    # Ctrl-Z ends the servo too, since a suspended servo could not stop the arm.
    run_node(GuardedServoNode, signal.SIGTSTP)


@_command
def robokin_sim() -> None:
    from robokin_ros.nodes import SimNode
    from robokin_ros.ros.process import run_node

    run_node(SimNode)
