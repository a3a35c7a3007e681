"""The four commands. Each imports its work late, so that Ctrl-C is quiet from the start."""

import io
import os
import signal
import sys
from collections.abc import Callable
from functools import wraps

from robokin_ros.errors import RobokinError, one_line
from robokin_ros.import_errors import explain


def _command(main: Callable[[], None]) -> Callable[[], int]:
    @wraps(main)
    def run() -> int:
        # On tiny matrices more threads only burn a core. BLAS reads this when NumPy loads.
        for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
            os.environ.setdefault(variable, "1")
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the console's encoding
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            main()
            sys.stdout.flush()
        except KeyboardInterrupt:
            return 130
        except BrokenPipeError:  # as in `robokin info ... | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        except RobokinError as error:
            print(f"{main.__name__}: error: {one_line(error)}", file=sys.stderr)
            return 1
        except ImportError as error:
            # An extension module that is interrupted while it loads reports this instead.
            if isinstance(error.__cause__ or error.__context__, KeyboardInterrupt):
                return 130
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

    run_node(GuardedServoNode, signal.SIGTSTP)  # suspended by Ctrl-Z, it could not stop the arm


@_command
def robokin_sim() -> None:
    from robokin_ros.nodes import SimNode
    from robokin_ros.ros.process import run_node

    run_node(SimNode)
