"""The files that a fit writes."""

from os import PathLike
from pathlib import Path

from extract.outputs.atomic import write_files
from extract.outputs.export.spice import model_to_spice
from extract.outputs.model_file import model_to_json
from extract.outputs.result import FitResult
from extract.progress import stage

SAVED_NAMES = ("model.json", "model.lib", "report.html")


def fit_files(result: FitResult, *, report: bool = True) -> dict[str, str]:
    """The text of each file, by its name."""
    files = {"model.json": model_to_json(result.model), "model.lib": model_to_spice(result.model)}
    if report:
        from extract.outputs.report import render_report

        with stage("making the report"):
            files["report.html"] = render_report(result)
        files |= {"plain.lib": result.plain.to_spice()} if result.plain else {}
    return files


def save_fit(result: FitResult, folder: str | PathLike[str]) -> list[Path]:
    contents = {Path(folder, name): text for name, text in fit_files(result).items()}
    sources = [source.path for source in result.model.inputs if source.path is not None]
    write_files(contents, [*sources, *result.protected])
    return list(contents)
