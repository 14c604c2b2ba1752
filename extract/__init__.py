"""Fit diode models to lab files and check them by harmonic balance.

The names in `__all__` are the public API; the modules behind them may move. They load on first
use, so that importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from extract import families, registry, shown
from extract.version import __version__

if TYPE_CHECKING:
    from extract.analyses.check_result import CheckResult
    from extract.analyses.load_pull import LoadPull
    from extract.analyses.mixer import Mixer
    from extract.analyses.simulate import Simulation
    from extract.circuits.model import Model, Parameter
    from extract.errors import ConvergenceError, ExtractError, InputError
    from extract.families.avalanche.amplifier import Amplifier
    from extract.families.avalanche.verbs import amplifier, check_figures
    from extract.families.polynomial.matrix_solution import MatrixSolution
    from extract.families.polynomial.verbs import matrix_method
    from extract.families.varactor.multiplier.optimum import Multiplier
    from extract.families.varactor.multiplier.verb import multiplier
    from extract.families.varactor.pump.pumped import Pumped, sinusoidal_coefficients
    from extract.families.varactor.pump.verb import pump
    from extract.fitting.findings import Finding
    from extract.measurements import (
        Bias,
        Conditions,
        CVCurve,
        DetectorSweep,
        Harmonics,
        IVCurve,
        Measurement,
        Recovery,
        SParameters,
        Spectrum,
        TwoTone,
    )
    from extract.outputs.design.result import Design
    from extract.outputs.model_comparison import ModelComparison
    from extract.outputs.reduction import Reduction
    from extract.outputs.result import FitResult
    from extract.outputs.wafer.summary import Batch
    from extract.reduction.reduced import Reduced
    from extract.workflow.batch_verb import batch
    from extract.workflow.design_verb import design
    from extract.workflow.examples import copy_example
    from extract.workflow.fit_verbs import compare, deembed, fit
    from extract.workflow.models import load_model
    from extract.workflow.tuning import Tuning
    from extract.workflow.verbs import check, export, load_pull, mixer, read, reduce, simulate

__all__ = [
    "Amplifier",
    "Batch",
    "Bias",
    "CVCurve",
    "CheckResult",
    "Conditions",
    "ConvergenceError",
    "Design",
    "DetectorSweep",
    "ExtractError",
    "Finding",
    "FitResult",
    "Harmonics",
    "IVCurve",
    "InputError",
    "LoadPull",
    "MatrixSolution",
    "Measurement",
    "Mixer",
    "Model",
    "ModelComparison",
    "Multiplier",
    "Parameter",
    "Pumped",
    "Recovery",
    "Reduced",
    "Reduction",
    "SParameters",
    "Simulation",
    "Spectrum",
    "Tuning",
    "TwoTone",
    "__version__",
    "amplifier",
    "batch",
    "check",
    "check_figures",
    "compare",
    "copy_example",
    "deembed",
    "design",
    "export",
    "fit",
    "load_model",
    "load_pull",
    "matrix_method",
    "mixer",
    "multiplier",
    "pump",
    "read",
    "reduce",
    "simulate",
    "sinusoidal_coefficients",
]

_HOMES = {
    "errors": "ConvergenceError ExtractError InputError",
    "measurements": (
        "Bias CVCurve Conditions DetectorSweep Harmonics IVCurve Measurement Recovery "
        "SParameters Spectrum TwoTone"
    ),
    "circuits.model": "Model Parameter",
    "analyses.simulate": "Simulation",
    "analyses.check_result": "CheckResult",
    "analyses.load_pull": "LoadPull",
    "analyses.mixer": "Mixer",
    "families.avalanche.amplifier": "Amplifier",
    "families.polynomial.matrix_solution": "MatrixSolution",
    "families.varactor.multiplier.optimum": "Multiplier",
    "families.varactor.pump.pumped": "Pumped sinusoidal_coefficients",
    "fitting.findings": "Finding",
    "outputs.reduction": "Reduction",
    "reduction.reduced": "Reduced",
    "outputs.result": "FitResult",
    "outputs.wafer.summary": "Batch",
    "workflow.examples": "copy_example",
    "workflow.models": "load_model",
    "workflow.verbs": "check export load_pull mixer read reduce simulate",
    "workflow.fit_verbs": "compare deembed fit",
    "workflow.batch_verb": "batch",
    "workflow.design_verb": "design",
    "outputs.design.result": "Design",
    "workflow.tuning": "Tuning",
    "outputs.model_comparison": "ModelComparison",
    "families.avalanche.verbs": "amplifier check_figures",
    "families.polynomial.verbs": "matrix_method",
    "families.varactor.multiplier.verb": "multiplier",
    "families.varactor.pump.verb": "pump",
}


def __getattr__(name: str) -> object:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"extract.{home}"), name)
    raise AttributeError(f"module 'extract' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)


def _presenter() -> shown.Presenter:
    from extract.outputs import presenter

    return presenter


# The lower layers know neither the families nor the plots; they are joined here.
registry.register(**families.BUILT_IN)
shown.Shown._presenter = _presenter
shown.Shown._drawn_by = {
    "FitResult": ("extract.outputs.plots.fits:fit_views", "extract.outputs.tables:fit_tables"),
    "Batch": ("extract.outputs.wafer.plots:batch_views", "extract.outputs.wafer.report:all_tables"),
    "ModelComparison": (
        "extract.outputs.plots.overlays:overlay_views",
        "extract.outputs.model_comparison:error_tables",
    ),
    **families.DRAWN_BY,
}
