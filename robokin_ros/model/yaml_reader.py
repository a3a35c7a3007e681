"""Parse the YAML of a DH file.

Every scalar stays text, because YAML's own rules for numbers misread `010`, `1:30` and `1e-3`.
"""

from typing import Any

import yaml

from robokin_ros.errors import RobokinError, one_line, quoted
from robokin_ros.model.text import NumberedMapping


class _Loader(yaml.BaseLoader):
    """A YAML loader that records the line of each mapping and refuses duplicate keys."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        mapping = NumberedMapping(super().construct_mapping(node, deep))  # type: ignore[arg-type]
        mapping.line = node.start_mark.line + 1
        seen = set()
        for key, _ in node.value:
            if key.value in seen:
                problem = f"duplicate key {quoted(key.value)}"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
        return mapping


def parse_yaml(text: str, source: str) -> Any:
    """The YAML document as lists, strings and `NumberedMapping`s."""
    try:
        return yaml.load(text.replace("\N{NO-BREAK SPACE}", " "), _Loader)  # as pasted from a PDF
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise RobokinError(f"{source}:{line}: broken YAML: {error.problem}") from error
    except (yaml.YAMLError, RecursionError) as error:
        raise RobokinError(f"{source}: broken YAML: {one_line(error)}") from error
