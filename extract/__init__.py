"""Fit diode models to lab files and check them by harmonic balance.

The names in `__all__` are the public API; the modules behind them may move. They load on first
use, so that importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from extract.version import __version__

if TYPE_CHECKING:
    from extract.analyses.check import CheckResult
    from extract.analyses.simulate import Simulation
    from extract.circuits.model import Model, Parameter
    from extract.errors import ConvergenceError, ExtractError, InputError
    from extract.measurements import (
        Bias,
        Conditions,
        CVCurve,
        Harmonics,
        IVCurve,
        Measurement,
        Recovery,
        SParameters,
        Spectrum,
        TwoTone,
    )
    from extract.workflow.examples import copy_example
    from extract.workflow.large_signal import check, load_pull, simulate
    from extract.workflow.models import load_model
    from extract.workflow.pipeline import FitResult, deembed, fit
    from extract.workflow.reading import read

__all__ = [
    "Bias",
    "CVCurve",
    "CheckResult",
    "Conditions",
    "ConvergenceError",
    "ExtractError",
    "FitResult",
    "Harmonics",
    "IVCurve",
    "InputError",
    "Measurement",
    "Model",
    "Parameter",
    "Recovery",
    "SParameters",
    "Simulation",
    "Spectrum",
    "TwoTone",
    "__version__",
    "check",
    "copy_example",
    "deembed",
    "fit",
    "load_model",
    "load_pull",
    "read",
    "simulate",
]

# Searched in this order, lightest first, so that only `fit` pays for importing lmfit.
_HOMES = (
    "errors",
    "measurements",
    "circuits.model",
    "analyses.simulate",
    "analyses.check",
    "workflow.examples",
    "workflow.reading",
    "workflow.models",
    "workflow.large_signal",
    "workflow.pipeline",
)


def __getattr__(name: str) -> object:
    if name in __all__:
        for home in _HOMES:
            module = import_module(f"extract.{home}")
            if hasattr(module, name):
                return getattr(module, name)
    raise AttributeError(f"module 'extract' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
