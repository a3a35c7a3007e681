"""`robokin analyze`: the tool's velocities over a recording, as a summary, table or plot."""

import json
import math
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from robokin_ros.cli.options import add_chain, chain_from, chain_in, warn
from robokin_ros.cli.output_file import atomic_output
from robokin_ros.errors import RobokinError, quoted
from robokin_ros.kinematics.chain import Chain, core_of
from robokin_ros.kinematics.singularity import NEAR_SINGULAR
from robokin_ros.tables.formats import binary_format_named

if TYPE_CHECKING:
    from robokin_ros.recordings.source import Source
    from robokin_ros.recordings.totals import Motion

SUMMARY = "compute the tool's velocities from a bag or a table of joint states"
EXAMPLE = "robokin analyze run.csv --robot ur5e -o twists.csv --plot twists.png"

_PLOT_FORMATS = ("png", "svg", "pdf", "jpg")
_TABLE_OPTIONS = ("positions", "time", "time_unit", "rate", "degrees")
_BAR_WIDTH = 30  # characters; with its percentage, the bar fits a narrow terminal


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        metavar="RECORDING",
        help="a ROS 1 or ROS 2 bag, or a table such as a CSV or .xlsx file",
    )
    add_chain(parser, "--robot")
    add = parser.add_argument
    add(
        "--expressed-in",
        metavar="LINK",
        help="the link whose axes the twists are in (default: the base)",
    )
    add(
        "-o",
        "--output",
        metavar="FILE",
        help="write the result for each joint state to this CSV file",
    )
    add(
        "--plot",
        metavar="FILE",
        help=f"plot the velocities in this file ({', '.join(_PLOT_FORMATS)})",
    )
    add("--json", action="store_true", help="print the summary as JSON")
    add(
        "--topic",
        action="append",
        default=[],
        help="a bag's joint state topic; repeat the option to merge several topics",
    )
    columns = "a table's position columns, by header, by number, or by text that the headers share"
    add("--positions", nargs="+", default=[], metavar="COLUMN", help=columns)
    columns = "a table's velocity columns, given like --positions; 'none' estimates the velocities"
    add("--velocities", nargs="+", default=[], metavar="COLUMN", help=columns)
    timing = parser.add_mutually_exclusive_group().add_argument
    timing("--time", metavar="COLUMN", help="a table's time column")
    timing("--rate", type=float, metavar="HZ", help="rows per second, for a table without times")
    timing(
        "--clock",
        choices=("stamp", "received"),
        help="use the messages' header stamps, or the times at which they were received "
        "(default: the stamps, if they agree with those times)",
    )
    add(
        "--time-unit",
        choices=("h", "min", "s", "ms", "us", "ns"),
        help="the unit of a table's times",
    )
    angles = parser.add_mutually_exclusive_group().add_argument
    angles("--degrees", action="store_true", help="a table's angles without a unit are in degrees")
    angles(
        "--radians",
        action="store_true",
        help="a table's angles without a unit are in radians, even if they look like degrees",
    )


def run(arguments: Namespace) -> None:
    from robokin_ros.recordings.analysis import Analysis

    plot_format = Path(arguments.plot or "").suffix.lower()[1:]
    if arguments.plot and plot_format not in _PLOT_FORMATS:
        raise RobokinError(
            f"cannot write {arguments.plot}: its name must end in .{', .'.join(_PLOT_FORMATS)}"
        )
    if promised := binary_format_named(Path(arguments.output or "")):
        raise RobokinError(
            f"cannot write {arguments.output}: the output is CSV text, but that name is for "
            f"{promised}; give a name that ends in .csv"
        )
    consumers: list[Callable[[Motion], None]] = []
    with ExitStack() as stack:
        source, chain, inputs = _open_recording(arguments, stack)
        if not chain.joint_names:
            raise RobokinError(f"no joint moves between {chain.base!r} and {chain.tip!r}")
        ignores_velocities = list(arguments.velocities) == ["none"]
        analysis = Analysis(source, chain, arguments.expressed_in, ignores_velocities)
        if arguments.output:
            draft = stack.enter_context(atomic_output(arguments.output, inputs))
            consumers.append(_csv_writer(stack.enter_context(draft.open("w", newline=""))))
            inputs.append(Path(arguments.output))
        if arguments.plot:
            from robokin_ros.cli.motion_plot import MotionPlot

            plot = MotionPlot()
            picture = stack.enter_context(atomic_output(arguments.plot, inputs))
            consumers.append(plot.add)
        for motion in analysis.motions():
            for consume in consumers:
                consume(motion)
        summary = analysis.summary()
        if arguments.plot:
            plot.save(picture, plot_format, _title(summary))
    for warning in summary["warnings"]:
        warn(warning)
    print(json.dumps(summary, allow_nan=False) if arguments.json else _as_text(summary))


def _open_recording(arguments: Namespace, stack: ExitStack) -> tuple["Source", Chain, list[Path]]:
    """Open the recording. Returns it, the chain, and the input files that no output may replace."""
    from robokin_ros.recordings.bag_files import is_bag

    path = Path(arguments.recording).expanduser()
    if not (path.is_file() or path.is_dir()):
        raise RobokinError(f"no such file: {quoted(arguments.recording)}")
    inputs = [path, *([Path(arguments.robot)] if arguments.robot else [])]
    chain = chain_from(arguments) if arguments.robot else None
    show_progress = stack.enter_context(_progress_bar())
    if not is_bag(path):
        if not chain:
            raise RobokinError(f"{path}: a table does not describe its robot; name it with --robot")
        return stack.enter_context(_table(path, chain, arguments, show_progress)), chain, inputs

    from robokin_ros.recordings.bag import Bag

    table_options = [name for name in _TABLE_OPTIONS if getattr(arguments, name)]
    if arguments.velocities not in ([], ["none"]):
        table_options.append("velocities")
    for name in table_options:
        raise RobokinError(f"--{name.replace('_', '-')} is for tables, and {path} is a bag")
    bag = stack.enter_context(Bag(path, arguments.clock, show_progress))
    bag.read()
    if not chain:
        chain = bag.chain(lambda tree: chain_in(tree, arguments), arguments.topic)
        bag.warnings += core_of(chain).path.tree.warnings
    if chain.joint_names:
        bag.choose_topics(chain, arguments.topic)
    return bag, chain, [*inputs, *bag.files, bag.files[0].with_name("metadata.yaml")]


def _table(
    path: Path, chain: Chain, arguments: Namespace, show_progress: Callable[[float], None]
) -> "Source":
    from robokin_ros.recordings.table import TableRecording
    from robokin_ros.recordings.table_layout import TableOptions

    if arguments.topic:
        raise RobokinError(f"--topic is for bags, and {path} is a table")
    if arguments.rate is not None and not 1e-6 < arguments.rate < math.inf:
        raise RobokinError("--rate must be above zero")
    options = TableOptions(
        arguments.positions,
        arguments.velocities,
        arguments.time,
        arguments.time_unit,
        arguments.rate,
        "deg" if arguments.degrees else "rad" if arguments.radians else None,
        arguments.clock,
    )
    return TableRecording(path, core_of(chain).path, options, show_progress)


def _csv_writer(file: TextIO) -> Callable[["Motion"], None]:
    """Write the CSV header, and return a function that appends the rows of a `Motion`."""
    from robokin_ros.recordings.totals import COLUMNS

    file.write(",".join(COLUMNS) + "\n")
    row = "%.16g" + ",%.10g" * (len(COLUMNS) - 2) + ",%.4g\n"

    def write(motion: "Motion") -> None:
        file.write(row * len(motion.table) % tuple(motion.table.ravel().tolist()))

    return write


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    """Yield a function that shows progress from 0 to 1 on a terminal. The bar is erased after."""

    def show(text: str) -> None:
        if sys.stderr.isatty():
            print(f"\r{text}\x1b[K", end="", file=sys.stderr, flush=True)

    try:
        yield lambda fraction: show(
            f"[{'#' * round(fraction * _BAR_WIDTH):{_BAR_WIDTH}}] {fraction:.0%}"
        )
    finally:
        show("")


def _title(summary: dict[str, Any]) -> str:
    return "{tip_link} relative to {base_link}, in the axes of {expressed_in}".format(**summary)


def _as_text(summary: dict[str, Any]) -> str:
    """The summary for a person to read. Its times count from the first joint state."""

    def peak(key: str, unit: str) -> str:
        """An extreme value with its unit, and the time at which it occurred."""
        if summary[key] is None:
            return "unknown"
        return f"{summary[key]:.4g}{unit} at {summary[f'{key}_time'] - summary['start']:.3f} s"

    rate = f", at {summary['rate']:.4g} Hz" if summary["rate"] else ""
    is_near = summary["least_singularity_margin"] < NEAR_SINGULAR
    rows = {
        **summary["taken"],
        "duration": f"{summary['duration']:.3f} s, {summary['states']:,} states{rate}",
        "gaps": f"{summary['gaps']}, the longest {peak('longest_gap', ' s')}"
        if summary["gaps"]
        else "none",
        "path length": f"{summary['path_length']:.4g} m",
        "peak speed": peak("peak_speed", " m/s"),
        "peak angular speed": peak("peak_angular_speed", " rad/s"),
        "least singularity margin": peak("least_singularity_margin", "")
        + " (near a singularity)" * is_near,
    }
    lines = [f"{name}: {text}" for name, text in rows.items()]
    return "\n".join([_title(summary), *lines, *(f"doubt: {doubt}" for doubt in summary["doubts"])])
