"""Read a user's parameter file, and write one that overrides it."""

import atexit
import json
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml


def overrides_file(values: Mapping[str, object]) -> str:
    """Write these parameters to a temporary file, and return its path.

    The file overrides any parameter file that is given before it. ROS applies node patterns in the
    order in which it first met them. Under launch_ros's own pattern `/**`, our values would lose to
    a file that has `/**` and then the node's name. The pattern `/**/*` matches the same nodes, but
    is new to ROS and so comes last.
    """
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".yaml", delete=False) as file:
        json.dump({"/**/*": {"ros__parameters": values}}, file, ensure_ascii=False)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return file.name


def parameters_in_file(node: str, file: str) -> dict[str, Any]:
    """The parameters that a file sets for the node with this full name.

    A broken file gives none, since the node itself reports the error.
    """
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
    """Each `ros__parameters` section, with its node pattern split at the slashes.

    A pattern may be written as nested keys, one for each namespace.
    """
    for key, inner in content.items() if isinstance(content, dict) else ():
        if key != "ros__parameters":
            yield from _sections(f"{name}/{key}", inner)
        elif isinstance(inner, dict):
            yield list(filter(None, name.split("/"))), inner
