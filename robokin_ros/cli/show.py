"""`robokin show`: draw the arm and its velocities in an image file."""

from argparse import ArgumentParser, Namespace

from robokin_ros.cli.options import add_state, chain_from, state_from

SUMMARY = "draw the arm and its velocities"
EXAMPLE = "robokin show ur5e --q 0 -pi/3 1.4 -1.9 -1.6 0 --qd 0.5 0 -0.3 0 0.8 0 -o arm.png"


def add_arguments(parser: ArgumentParser) -> None:
    add_state(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        required=True,
        help="the image file to write: .png, .jpg, .svg or .pdf",
    )


def run(arguments: Namespace) -> None:
    chain = chain_from(arguments)
    q, qd = state_from(chain, arguments)
    from robokin_ros.cli.picture import save_picture

    save_picture(chain, q, qd, arguments.output)
