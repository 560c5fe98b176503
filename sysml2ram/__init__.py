"""Reliability, availability and maintainability from SysML state machines.

`load` reads a model, and the model's methods mirror the commands. `__all__` is the whole public
surface; each name is imported on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sysml2ram.api.allocate import allocate
    from sysml2ram.api.model import Model, load
    from sysml2ram.api.results import (
        Allocation,
        Answers,
        Estimates,
        Export,
        Inspection,
        Report,
        Sweep,
        Threshold,
        TreeReport,
    )
    from sysml2ram.api.trees import tree
    from sysml2ram.errors import AccuracyError, Error, InputError, LimitError

    __version__: str

__all__ = [
    "AccuracyError",
    "Allocation",
    "Answers",
    "Error",
    "Estimates",
    "Export",
    "InputError",
    "Inspection",
    "LimitError",
    "Model",
    "Report",
    "Sweep",
    "Threshold",
    "TreeReport",
    "__version__",
    "allocate",
    "load",
    "tree",
]

_HOMES = {
    "AccuracyError": "errors",
    "Allocation": "api.results",
    "Answers": "api.results",
    "Error": "errors",
    "Estimates": "api.results",
    "Export": "api.results",
    "InputError": "errors",
    "Inspection": "api.results",
    "LimitError": "errors",
    "Model": "api.model",
    "Report": "api.results",
    "Sweep": "api.results",
    "Threshold": "api.results",
    "allocate": "api.allocate",
    "load": "api.model",
    "tree": "api.trees",
    "TreeReport": "api.results",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "__version__":
            return import_module("importlib.metadata").version(__name__)
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__():
        return __all__
