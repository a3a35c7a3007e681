"""`robokin derive`: print a chain's kinematics in closed form."""

import sys
from argparse import ArgumentParser, Namespace

from robokin_ros.cli.options import add_chain, chain_from

SUMMARY = "print the kinematics in closed form"
EXAMPLE = "robokin derive planar_rr --latex"


def add_arguments(parser: ArgumentParser) -> None:
    add_chain(parser)
    parser.add_argument("--latex", action="store_true", help="print a LaTeX document")


def run(arguments: Namespace) -> None:
    def progress(stage: str) -> None:
        print(f"deriving: {stage}", file=sys.stderr, flush=True)

    chain = chain_from(arguments)
    from robokin_ros.cli import derivation
    from robokin_ros.kinematics.symbolic.closed_forms import derive

    forms = derive(chain, progress)
    print(derivation.as_latex(forms) if arguments.latex else derivation.as_text(forms))
