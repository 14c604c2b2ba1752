"""The public function `batch`. Its signature is its command's too, so the work is imported late."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from extract import options
from extract.arguments import explained
from extract.options import Option, Quantity
from extract.workflow.fit_options import (
    CheckOptions,
    DataOptions,
    FitOptions,
    ModelOptions,
    ReportOptions,
)

if TYPE_CHECKING:
    from extract.outputs.wafer.summary import Batch

_Folder = str | PathLike[str]


@explained
def batch(
    folder: Annotated[
        _Folder, Option("FOLDER", "A folder with a subfolder for each device.", Path, ())
    ],
    output: Annotated[_Folder, Option("DIR", "Folder for the results.", Path, ["-o", "--output"])],
    *,
    recipe: Annotated[_Folder | None, options.file("Default: FOLDER/recipe.toml.")] = None,
    device: options.Device = None,
    mount: options.Mount = None,
    fix: options.Fix = None,
    plain: options.Plain = False,
    require: options.Require = None,
    forbid: options.Forbid = None,
    exclude: options.Exclude = None,
    keep: options.Keep = None,
    file_weights: options.FileWeights = None,
    temperature: options.Temperature = None,
    fit_harmonics: options.FitHarmonics = False,
    reference: Annotated[
        _Folder | Sequence[_Folder] | None,
        Option("FILE", "A thru sweep that serves every device. Repeatable.", list[Path]),
    ] = None,
    budget: options.LabBudget = None,
    analyser_power: options.AnalyserPower = None,
    tee_resistance: options.TeeResistance = None,
    area: options.Area = None,
    material: options.Material = None,
    richardson: options.Richardson = None,
    size: options.Sizes = None,
    limit: Annotated[
        Mapping[str, tuple[Quantity | None, Quantity | None]] | None,
        options.repeated("--limit", "NAME=LOW:HIGH", "A limit for the yield", "RS=5:10"),
    ] = None,
    share: Annotated[
        options.Words, options.words("--share", "NAME", "Fit one value of it to all devices.")
    ] = None,
    reports: Annotated[bool, options.switch("A report for each device (slower).")] = False,
    jobs: Annotated[
        int | None, Option("N", "Processes. Default: one a core.", int, ["-j", "--jobs"])
    ] = None,
    scheduler: Annotated[str | None, Option("ADDRESS", "Run on this Dask cluster.")] = None,
    progress: Callable[[int, int], None] | None = None,
) -> "Batch":
    """Fit each subfolder, and write the summary, report, statistics and models in `output`.

    `recipe` is by default the folder's recipe.toml; a device's own takes its place, and the other
    settings override both. Results that still hold are kept. `jobs` is the number of processes, by
    default one a core; `scheduler` is a Dask cluster's address. `progress` gets (done, all).
    `limit` has the (low, high) of a parameter or figure, for the yield; None leaves an end open.
    `share` names the parameters of which all devices have one value.
    """
    from extract.workflow.batch import Workers, run_batch

    asked = FitOptions(
        model=ModelOptions(
            device=device, mount=mount, fix=fix, plain=plain, require=require, forbid=forbid
        ),
        data=DataOptions(
            temperature=temperature,
            fit_harmonics=fit_harmonics,
            exclude=exclude,
            keep=keep,
            file_weights=file_weights,
            budget=budget,
            analyser_power=analyser_power,
            tee_resistance=tee_resistance,
            size=size,
        ),
        check=CheckOptions(reference=reference),
        report=ReportOptions(area=area, material=material, richardson=richardson),
    )
    workers = Workers(jobs, scheduler, progress)
    return run_batch(folder, output, asked, recipe, reports, workers, limit or {}, share)
