"""Explain an `ImportError` to the user: which package is missing or broken, and how to get it."""

from importlib.util import find_spec
from traceback import walk_tb

from robokin_ros.errors import one_line

# How the names of ROS's modules start. Its message packages are known by their endings.
_ROS_PREFIXES = ("rclpy", "rosidl_", "rpyutils", "rmw_", "ament_")
_ROS_SUFFIXES = ("_msgs", "_interfaces")
_GENERATED = ("robokin_ros.msg", "robokin_ros.srv")

# By module, the package that pip installs it from. rosdep installs only the required ones.
_REQUIRED = {
    "matplotlib": "matplotlib",
    "mpl_toolkits": "matplotlib",
    "numpy": "numpy",
    "openpyxl": "openpyxl",
    "sympy": "sympy",
    "xacro": "xacro",
    "yaml": "pyyaml",
}
_FOR_BAGS = {"backports": "backports.zstd", "lz4": "lz4", "rosbags": "rosbags"}

_ROSDEP = "rosdep install --from-paths src --ignore-src"
_BUILD_ADVICE = (
    "the nodes need ROS 2 and this package's messages, which were not built: "
    "install cmake, make, a C++ compiler and Python's headers, then run "
    "pip install --force-reinstall '.[ros]' in the checkout; or build with colcon"
)
_ROS_ADVICE = (
    f"with ROS 2 installed, source it and your workspace, and run {_ROSDEP} there; "
    "without it, run pip install '.[ros]' in the checkout"
)
_REINSTALL_ADVICE = (
    "robokin_ros is not installed completely: run pip install --force-reinstall . in the "
    "checkout, or build it again with colcon"
)


def explain(error: ImportError) -> str:
    """One line with the error's own message, and then what to do."""
    return f"{one_line(error)}; {_advice(error)}"


def _advice(error: ImportError) -> str:
    name = error.name or ""
    if name in _GENERATED:
        return _BUILD_ADVICE
    is_absent = isinstance(error, ModuleNotFoundError) and (
        "." not in name or name == "backports.zstd"  # other packages also install `backports`
    )
    module = name.partition(".")[0] if is_absent else _broken_module(error)
    if module.startswith(_ROS_PREFIXES) or module.endswith(_ROS_SUFFIXES):
        return _ROS_ADVICE if find_spec("robokin_ros.msg") else _BUILD_ADVICE
    if module in ("robokin_ros", ""):
        return _REINSTALL_ADVICE
    if not is_absent:
        package = _REQUIRED.get(module) or _FOR_BAGS.get(module) or module
        return f"{package} is installed but does not load: reinstall or upgrade it"
    if module in _FOR_BAGS:
        return f"reading this bag needs it: run pip install {_FOR_BAGS[module]}"
    if module in _REQUIRED:
        return f"run pip install {_REQUIRED[module]}, or in a ROS workspace {_ROSDEP}"
    return "install the Python package that provides it"


def _broken_module(error: ImportError) -> str:
    """The top-level module that was found, but failed to load.

    The error's own name may be that of an inner extension module, such as `_rclpy_pybind11`. So
    the innermost library in the traceback is taken, if there is one.
    """
    names = [frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__)]
    modules = [name.partition(".")[0] for name in names]
    libraries = [x for x in modules if x not in ("robokin_ros", "importlib", "__main__")]
    return libraries[-1] if libraries else (error.name or "").partition(".")[0]
