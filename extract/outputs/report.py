"""report.html: one self-contained page that leads with the verdict and the parameters."""

from base64 import b64encode
from collections.abc import Iterator

from jinja2 import Environment, PackageLoader, StrictUndefined

from extract.outputs import tables
from extract.outputs.plots import curves
from extract.outputs.plots.large_signal import check_plots
from extract.outputs.plots.sparameters import sparameter_plots
from extract.outputs.plots.style import Plot, rendered
from extract.outputs.result import FitResult
from extract.outputs.spice import model_to_spice
from extract.outputs.table import Table
from extract.units import format_temperature
from extract.version import __version__


def render_report(result: FitResult) -> str:
    """The page's text. Everything that came from a user is escaped."""
    model = result.model
    environment = Environment(
        loader=PackageLoader("extract.outputs"), autoescape=True, undefined=StrictUndefined
    )
    plots = [
        {"title": p.title, "caption": p.caption, "image": b64encode(rendered(p.figure)).decode()}
        for p in result_plots(result)
    ]
    inputs = [(s.name, "simulated" if s.simulated else "", s.sha256 or "") for s in model.inputs]
    celsius = format_temperature(model.temperature_k)
    outcome = "" if result.check is None else "pass" if result.check.passed else "fail"
    return environment.get_template("report.html").render(
        title=f"Model of a {model.device} in a {model.mount} mount, at {celsius}",
        simulated=model.simulated,
        verdict=result.verdict,
        outcome="fail" if result.poor else outcome,
        parameters=tables.parameter_table(model, result.intervals),
        warnings=result.warnings,
        plots=plots,
        tables=[
            ("Quality of the fit", tables.quality_table(result.comparisons, model.device)),
            ("Points left out", tables.exclusion_table(result.comparisons)),
            ("Choice of model", tables.trial_table(result.trials)),
            ("Figures of merit", tables.merit_table(result.figures)),
        ],
        notes=result.notes,
        spice=model_to_spice(model),
        inputs=Table(("file", "", "SHA-256"), inputs),
        version=__version__,
    )


def result_plots(result: FitResult) -> Iterator[Plot]:
    """Every plot that the result's data allow."""
    model, simulated = result.model, result.model.simulated
    iv, cv, rf = ([c for c in result.comparisons if c.kind == k] for k in ("iv", "cv", "sparams"))
    if iv:
        yield from curves.iv_plots(iv, simulated=simulated)
    if cv:
        yield curves.cv_plot(cv, simulated=simulated)
    if rf:
        yield from sparameter_plots(rf, model.mount, simulated=simulated)
    if result.check is not None:
        yield from check_plots(result.check, simulated=simulated)
    if model.device == "pair" and (mismatch := curves.mismatch_plot(iv, simulated=simulated)):
        yield mismatch
    if result.richardson is not None:
        yield curves.richardson_plot(result.richardson, simulated=simulated)
