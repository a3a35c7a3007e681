"""The RViz config, fitted to one arm."""

import math
from collections.abc import Mapping

import yaml

_DISTANCE = 2.2  # reaches, from which all of the workspace shows
_GRID_CELLS = 4  # at least, from the base to the edge of reach


def fitted(config: str, values: Mapping[str, str]) -> tuple[str, list[str]]:
    """With what RViz cannot do. `values` are the node's diagnostics', or empty."""
    if not values:
        return config, []
    content, remarks = yaml.safe_load(config), []
    manager, reach = content["Visualization Manager"], float(values["reach"])
    displays = {display["Name"]: display for display in manager["Displays"]}
    manager["Global Options"]["Fixed Frame"] = values["base_frame"]

    decade = 10.0 ** math.floor(math.log10(reach / _GRID_CELLS))
    cell = max(size for step in (1, 2, 5) if (size := step * decade) <= reach / _GRID_CELLS * 1.001)
    displays["Grid"].update({"Cell Size": cell, "Plane Cell Count": 2 * math.ceil(reach / cell)})
    view = manager["Views"]["Current"]
    view.update({"Distance": _DISTANCE * reach, "Near Clip Distance": 0.01 * reach})
    view["Focal Point"] = {"X": 0.0, "Y": 0.0, "Z": 0.25 * reach}

    prefix = values["frame_prefix"]
    if prefix.endswith("/"):
        displays["Robot"]["TF Prefix"] = prefix[:-1]
    elif prefix:
        displays["Robot"].update({"Enabled": False, "Value": False})
        remarks.append(
            f"RViz puts a slash after a TF prefix, so it cannot follow frame_prefix {prefix!r}; "
            "the robot model is turned off, and the markers still show"
        )
    return yaml.safe_dump(content, sort_keys=False), remarks
