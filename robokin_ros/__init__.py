"""Velocity kinematics of robot arms. The names in `__all__` need no ROS."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

from robokin_ros.errors import RobokinError, RobokinWarning

if TYPE_CHECKING:
    from robokin_ros.kinematics.chain import Chain, Kinematics
    from robokin_ros.kinematics.robot import Robot
    from robokin_ros.kinematics.symbolic.closed_forms import ClosedForms, derive
    from robokin_ros.servo.servo import Servo

__all__ = [
    "Chain",
    "ClosedForms",
    "Kinematics",
    "RobokinError",
    "RobokinWarning",
    "Robot",
    "Servo",
    "derive",
]

# Python started in a checkout would otherwise not see the installed `msg` and `srv`.
__path__ = extend_path(__path__, __name__)

# Imported on first use: SymPy is slow to load, and the commands set up BLAS before NumPy loads.
_MODULES = {
    "Chain": "kinematics.chain",
    "ClosedForms": "kinematics.symbolic.closed_forms",
    "Kinematics": "kinematics.chain",
    "Robot": "kinematics.robot",
    "Servo": "servo.servo",
    "derive": "kinematics.symbolic.closed_forms",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
