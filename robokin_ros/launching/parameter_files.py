"""A user's parameter file, and launch arguments that win over it."""

import atexit
import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml


def overrides_file(values: Mapping[str, object]) -> str:
    """ROS applies node patterns in the order in which it first met them. Under launch_ros's own
    `/**` these would lose to a file that has `/**` and then the node's name; `/**/*` matches the
    same nodes, and comes last.
    """
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".yaml", delete=False) as file:
        json.dump({"/**/*": {"ros__parameters": values}}, file, ensure_ascii=False)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def stored_for(node: str, file: str) -> dict[str, Any]:
    """The file's parameters for the node of this full name. The node reports a broken file."""
    try:
        content = yaml.safe_load(Path(file).read_bytes())
    except (yaml.YAMLError, OSError, ValueError):
        return {}
    stored: dict[str, Any] = {}
    for pattern, values in _sections("", content):
        parts = [{"**": "(/[^/]+)*", "*": "/[^/]+"}.get(x, re.escape(f"/{x}")) for x in pattern]
        if re.fullmatch("".join(parts), node):
            stored.update(values)
    return stored


def _sections(name: str, content: object) -> Iterator[tuple[list[str], dict[str, Any]]]:
    """Namespaces may be keys of their own, one within the other."""
    for key, inner in content.items() if isinstance(content, dict) else ():
        if key != "ros__parameters":
            yield from _sections(f"{name}/{key}", inner)
        elif isinstance(inner, dict):
            yield list(filter(None, name.split("/"))), inner
