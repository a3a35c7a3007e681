"""Fit the RViz config's fixed frame, grid and camera to one arm."""

import math
from collections.abc import Mapping

import yaml

# These lengths are multiples of the arm's reach.
_CAMERA_DISTANCE = 2.2  # far enough to show the whole workspace
_FOCUS_HEIGHT = 0.25  # above the base, since most of an arm is above its base
_NEAR_CLIP = 0.01  # lets the user zoom in on a small arm

_GRID_CELLS = 4  # the fewest cells from the base to the edge of reach, to give a sense of scale


def fitted_config(config: str, values: Mapping[str, str]) -> tuple[str, list[str]]:
    """The config's text for this arm, and warnings about what RViz cannot show.

    `values` come from the node's diagnostics. If they are empty, the config is not changed.
    """
    if not values:
        return config, []
    content = yaml.safe_load(config)
    manager = content["Visualization Manager"]
    reach = float(values["reach"])
    warnings = []
    displays = {display["Name"]: display for display in manager["Displays"]}
    manager["Global Options"]["Fixed Frame"] = values["base_frame"]

    # The cell size is 1, 2 or 5 times a power of ten. The factor 1.001 allows for rounding.
    decade = 10.0 ** math.floor(math.log10(reach / _GRID_CELLS))
    cell = max(size for step in (1, 2, 5) if (size := step * decade) <= reach / _GRID_CELLS * 1.001)
    displays["Grid"].update({"Cell Size": cell, "Plane Cell Count": 2 * math.ceil(reach / cell)})
    view = manager["Views"]["Current"]
    view.update({"Distance": _CAMERA_DISTANCE * reach, "Near Clip Distance": _NEAR_CLIP * reach})
    view["Focal Point"] = {"X": 0.0, "Y": 0.0, "Z": _FOCUS_HEIGHT * reach}

    prefix = values["frame_prefix"]
    if prefix.endswith("/"):
        displays["Robot"]["TF Prefix"] = prefix[:-1]
    elif prefix:
        displays["Robot"].update({"Enabled": False, "Value": False})
        warnings.append(
            f"RViz puts a slash after a TF prefix, so it cannot follow frame_prefix {prefix!r}; "
            "the robot model is turned off, and the markers still show"
        )
    return yaml.safe_dump(content, sort_keys=False), warnings
