"""`robokin jacobian`: print the Jacobian and the twists at one joint state."""

import json
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from robokin_ros.cli.options import (
    add_state,
    chain_from,
    state_from,
)
from robokin_ros.cli.tables import table
from robokin_ros.kinematics.chain import TWIST_NAMES, Chain, core_of
from robokin_ros.kinematics.singularity import NEAR_SINGULAR, condition_number

SUMMARY = "print the Jacobian and the link twists at one joint state"
EXAMPLE = "robokin jacobian planar_rr --q 30 -45 --qd 10 0 --degrees"


def add_arguments(parser: ArgumentParser) -> None:
    add_state(parser)
    parser.add_argument(
        "--expressed-in",
        metavar="LINK",
        help="the link whose axes the Jacobian and the tool's twist are in (default: the base)",
    )
    parser.add_argument(
        "--json", action="store_true", help="print one JSON object instead of tables"
    )


def run(arguments: Namespace) -> None:
    chain = chain_from(arguments)
    results = _results_at(chain, *state_from(chain, arguments), arguments.expressed_in)
    print(_as_json(results) if arguments.json else _as_tables(results))


def _results_at(
    chain: Chain, q: list[float], qd: list[float] | None, expressed_in: str | None
) -> dict[str, Any]:
    """Everything that the command prints, under the keys of `--json`."""
    jacobian, values = chain.jacobian(q, expressed_in), chain.singular_values(q)
    results = {
        "base_link": chain.base,
        "tip_link": chain.tip,
        "expressed_in": expressed_in or chain.base,
        "joint_names": chain.joint_names,
        "link_names": chain.link_names,
        "q": q,
        "pose": chain.pose(q).tolist(),
        "jacobian": jacobian.tolist(),
        "singular_values": values.tolist(),
        "manipulability": float(chain.manipulability(q)),
        "condition_number": condition_number(values),
        "singularity_margin": core_of(chain).conditioning.margin(chain.jacobian(q)),
    }
    if qd is not None:
        results["qd"] = qd
        results["twist"] = chain.twist(q, qd, expressed_in).tolist()
        results["link_twists"] = chain.link_twists(q, qd).tolist()
    return results


def _as_json(results: dict[str, Any]) -> str:
    return json.dumps(results, allow_nan=False)


def _as_tables(results: dict[str, Any]) -> str:
    base, tip, axes = results["base_link"], results["tip_link"], results["expressed_in"]
    margin = results["singularity_margin"]
    position = " ".join(_decimal(row[3]) for row in results["pose"][:3])
    lines = [
        f"Jacobian of {tip} relative to {base}, in the axes of {axes}",
        *_number_table(results["joint_names"], TWIST_NAMES, results["jacobian"]),
        "",
        f"tool position in {base}: {position}",
        f"singular values: {' '.join(map(_decimal, results['singular_values']))}",
        f"manipulability: {results['manipulability']:.6g}",
        f"condition number: {results['condition_number']:.6g}",
        f"singularity margin: {margin:.4f}{' (near a singularity)' * (margin < NEAR_SINGULAR)}",
    ]
    if "twist" in results:
        lines += [
            "",
            f"Tool twist in the axes of {axes} (m/s, rad/s)",
            *_number_table(TWIST_NAMES, [tip], [results["twist"]]),
            "",
            "Link twists, each in its own axes",
            *_number_table(TWIST_NAMES, results["link_names"], results["link_twists"]),
        ]
    return "\n".join(lines)


def _decimal(number: float) -> str:
    return f"{round(number, 6) + 0.0:.6f}"  # adding 0.0 turns -0.0 into 0.0


def _number_table(
    columns: Sequence[str], labels: Sequence[str], rows: Iterable[list[float]]
) -> list[str]:
    """The lines of a table of numbers, with a label before each row."""
    return table(["", *columns], [[label, *map(_decimal, row)] for label, row in zip(labels, rows)])
