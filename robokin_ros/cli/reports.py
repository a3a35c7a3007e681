"""The text of `robokin info` and `robokin jacobian`."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import Any

from robokin_ros.errors import RobokinError, listed
from robokin_ros.kinematics.chain import TWIST_NAMES, Chain
from robokin_ros.kinematics.robot import Robot
from robokin_ros.kinematics.singularity import NEAR_SINGULAR, condition_number
from robokin_ros.model.joint import Joint

_DEEPEST_INDENT = 30  # beyond it, a long chain's text would grow with the square of its length


def describe(robot: Robot) -> str:
    tree = robot._tree
    counts = f"{len(tree.links)} links, {len(robot.joint_names)} independent joints"
    lines = [f"{robot.name or 'unnamed robot'}: {counts}", "", tree.root]
    depth = {tree.root: 0}
    for joint in tree.descend(tree.root):
        depth[joint.child] = min(depth[joint.parent] + 1, _DEEPEST_INDENT)
        lines.append(f"{'  ' * depth[joint.child]}{joint.child}  ({joint.name}, {joint.type})")
    if rows := [_joint_row(joint) for joint in tree.descend(tree.root) if joint.moves]:
        lines += ["", *_table(["joint", "type", "lower", "upper", "speed", "mimics"], rows)]
    lines += ["", f"candidate tips: {listed(tree.candidate_tips(), most=100)}"]
    try:
        chain = robot.chain()
        lines.append(f"default chain: {chain.base} to {chain.tip}")
    except RobokinError as error:
        lines.append(f"default chain: none ({str(error).partition(';')[0]})")
    return "\n".join(lines)


def results_at(
    chain: Chain, q: list[float], qd: list[float] | None, expressed_in: str | None
) -> dict[str, Any]:
    """The keys are those of `--json`."""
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
        "singularity_margin": chain._conditioning.margin(chain.jacobian(q)),
    }
    if qd is not None:
        results["qd"] = qd
        results["twist"] = chain.twist(q, qd, expressed_in).tolist()
        results["link_twists"] = chain.link_twists(q, qd).tolist()
    return results


def as_json(results: dict[str, Any]) -> str:
    return json.dumps(results, allow_nan=False)


def as_tables(results: dict[str, Any]) -> str:
    base, tip, axes = results["base_link"], results["tip_link"], results["expressed_in"]
    margin = results["singularity_margin"]
    position = " ".join(_decimal(row[3]) for row in results["pose"][:3])
    lines = [
        f"Jacobian of {tip} relative to {base}, in the axes of {axes}",
        *_numbers(results["joint_names"], TWIST_NAMES, results["jacobian"]),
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
            *_numbers(TWIST_NAMES, [tip], [results["twist"]]),
            "",
            "Link twists, each in its own axes",
            *_numbers(TWIST_NAMES, results["link_names"], results["link_twists"]),
        ]
    return "\n".join(lines)


def _joint_row(joint: Joint) -> list[str]:
    limits = joint.limits.lower, joint.limits.upper, joint.limits.velocity
    mimic = joint.mimic
    follows = f"{mimic.multiplier:g} * {mimic.joint} + {mimic.offset:g}" if mimic else "-"
    return [
        joint.name,
        joint.type,
        *(f"{x:.6g}" if math.isfinite(x) else "-" for x in limits),
        follows,
    ]


def _decimal(number: float) -> str:
    return f"{round(number, 6) + 0.0:.6f}"  # never -0.000000


def _numbers(
    columns: Sequence[str], labels: Sequence[str], rows: Iterable[list[float]]
) -> list[str]:
    return _table(
        ["", *columns], [[label, *map(_decimal, row)] for label, row in zip(labels, rows)]
    )


def _table(header: list[str], rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])])
        for row in (header, *rows)
    ]
