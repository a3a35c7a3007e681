"""What the launch files decide, without launch itself."""

import pytest
import yaml

from robokin_ros.launching.isolation import isolation_warning
from robokin_ros.launching.parameter_files import parameters_in_file
from robokin_ros.launching.rviz_config import fitted_config

from support.robots import ROOT

CONFIG = (ROOT / "config" / "robokin.rviz").read_text()


def manager_for(reach=1.0, prefix=""):
    text, remarks = fitted_config(
        CONFIG, {"base_frame": "b", "reach": str(reach), "frame_prefix": prefix}
    )
    return yaml.safe_load(text)["Visualization Manager"], remarks


@pytest.mark.parametrize("reach", [0.004, 0.25, 0.4, 1.1, 3.3, 80])
def test_the_view_and_the_grid_cover_the_reach(reach):
    manager, remarks = manager_for(reach)
    grid = manager["Displays"][0]
    assert 1 <= grid["Cell Size"] * grid["Plane Cell Count"] / 2 / reach < 1.3
    assert 1.5 < manager["Views"]["Current"]["Distance"] / reach < 3
    assert not remarks


def test_a_prefix_is_set_or_said_to_be_impossible():
    assert manager_for(prefix="left/")[0]["Displays"][1]["TF Prefix"] == "left"
    manager, (remark,) = manager_for(prefix="left_")
    assert "cannot follow frame_prefix 'left_'" in remark
    assert not manager["Displays"][1]["Enabled"]


@pytest.mark.parametrize(
    ("keys", "matches"),
    [
        (["/**"], True),
        (["/**/robokin"], True),
        (["/*/robokin"], True),
        (["cell", "robokin"], True),
        (["robokin"], False),
        (["/*"], False),
        (["/cell/other"], False),
    ],
)
def test_a_files_sections_match_as_in_ros(tmp_path, keys, matches):
    content = {"ros__parameters": {"tip_link": "hand"}}
    for key in reversed(keys):
        content = {key: content}
    (tmp_path / "p.yaml").write_text(yaml.dump(content))
    assert bool(parameters_in_file("/cell/robokin", tmp_path / "p.yaml")) == matches


@pytest.mark.parametrize(
    ("middleware", "leaks"), [("", False), ("rmw_cyclonedds_cpp", False), ("rmw_zenoh_cpp", True)]
)
def test_the_demo_says_where_it_cannot_be_kept_here(monkeypatch, middleware, leaks):
    monkeypatch.setenv("RMW_IMPLEMENTATION", middleware)
    assert ("cannot be kept to this machine" in isolation_warning()) == leaks
