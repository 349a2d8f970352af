"""Scalable reinforcement learning for linear-quadratic control of networks, on ROS 2.

The names in `__all__`, here and in `netlqr_ros.analysis`, are the public Python interface.
"""

import importlib
from typing import TYPE_CHECKING, Any

from netlqr_ros.errors import InputError, LearningError, LearningWarning, NetlqrError
from netlqr_ros.version import __version__ as __version__

if TYPE_CHECKING:
    from netlqr_ros.analysis.system import LinearSystem
    from netlqr_ros.offline.lq.learn import learn
    from netlqr_ros.offline.network.controller import NetworkController
    from netlqr_ros.offline.room.controller import Controller
    from netlqr_ros.plants.lq.linear import load_system, save_system
    from netlqr_ros.storage.lq_recorder import Result

__all__ = [
    "Controller",
    "InputError",
    "LearningError",
    "LearningWarning",
    "LinearSystem",
    "NetlqrError",
    "NetworkController",
    "Result",
    "learn",
    "load_system",
    "save_system",
]

# These load on first use: the commands must set up signals and BLAS before NumPy is imported.
_MODULES = {
    "Controller": "offline.room.controller",
    "LinearSystem": "analysis.system",
    "NetworkController": "offline.network.controller",
    "Result": "storage.lq_recorder",
    "learn": "offline.lq.learn",
    "load_system": "plants.lq.linear",
    "save_system": "plants.lq.linear",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_MODULES[name]}"), name)
