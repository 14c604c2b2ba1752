"""The files that a fit writes."""

from os import PathLike
from pathlib import Path

from extract.outputs.atomic import write_files
from extract.outputs.export.spice import model_to_spice
from extract.outputs.model_file import model_to_json
from extract.outputs.residuals_file import residuals_csv
from extract.outputs.result import FitResult
from extract.progress import stage

SAVED_NAMES = ("model.json", "model.lib", "report.html", "residuals.csv", "replay.toml")


def fit_files(result: FitResult, *, report: bool) -> dict[str, str]:
    """The text of the model's files, by name."""
    files = {"model.json": model_to_json(result.model), "model.lib": model_to_spice(result.model)}
    return files | (_report_files(result) if report else {})


def _report_files(result: FitResult) -> dict[str, str]:
    from extract.outputs.report import render_report

    with stage("making the report"):
        files = {"report.html": render_report(result)}
    return files | ({"plain.lib": result.plain.to_spice()} if result.plain else {})


def save_fit(result: FitResult, folder: str | PathLike[str]) -> list[Path]:
    files = {
        **fit_files(result, report=False),
        "residuals.csv": residuals_csv(result.comparisons, simulated=result.model.simulated),
        "replay.toml": result._replay_recipe.to_toml(Path(folder)),
        **_report_files(result),
    }
    contents = {Path(folder, name): text for name, text in files.items()}
    # A replay may write to the folder that it came from, and then stays as it is.
    if any(path.resolve() == Path(folder, "replay.toml").resolve() for path in result.protected):
        del contents[Path(folder, "replay.toml")]
    sources = [source.path for source in result.model.inputs if source.path is not None]
    write_files(contents, [*sources, *result.protected])
    return list(contents)
