"""The public functions that take a fit's inputs.

Each signature is its command's too, so the work is imported late.
"""

from collections.abc import Iterable, Mapping
from inspect import signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from extract import options
from extract.arguments import as_call, explained
from extract.options import Inputs, ModelLike, Option
from extract.workflow.fit_options import (
    BenchOptions,
    CheckOptions,
    DataOptions,
    DeembedOptions,
    FitOptions,
    ModelOptions,
    ReportOptions,
    Stated,
)

if TYPE_CHECKING:
    from extract.measurements import Measurement
    from extract.outputs.model_comparison import ModelComparison
    from extract.outputs.result import FitResult


@explained
def fit(
    inputs: Annotated[Inputs, options.paths("PATH...", "Files, folders or a recipe.toml.")],
    *,
    device: options.Device = None,
    mount: options.Mount = None,
    fix: options.Fix = None,
    bounds: options.Bounds = None,
    windows: options.Windows = None,
    weights: Mapping[str, float] | None = None,
    netlist: str | None = None,
    start: options.Start = None,
    card: options.Card = None,
    pins: options.Pins = None,
    include_from: options.IncludeFrom = None,
    refit: options.Refit = None,
    plain: options.Plain = False,
    require: options.Require = None,
    forbid: options.Forbid = None,
    exclude: options.Exclude = None,
    keep: options.Keep = None,
    file_weights: options.FileWeights = None,
    polarity: options.Polarity = None,
    temperature: options.Temperature = None,
    profile: options.Profile = False,
    fit_harmonics: options.FitHarmonics = False,
    order: options.Order = None,
    width: options.Width = None,
    area: options.Area = None,
    material: options.Material = None,
    richardson: options.Richardson = None,
    kind: options.Kind = None,
    columns: options.Columns = None,
    units: options.Units = None,
    sense_resistor: options.SenseResistor = None,
    open_dummy: options.Open = None,
    short_dummy: options.Short = None,
    thru: options.Thru = None,
    left_fixture: options.Left = None,
    right_fixture: options.Right = None,
    port_extension: options.Extension = None,
    tolerance: options.Tolerance = None,
    orders: options.Orders = None,
    frequency: options.DriveFrequency = None,
    second_tone: options.SecondTone = None,
    power: options.DrivePower = None,
    harmonic: options.Harmonic = None,
    attenuation: options.Attenuation = None,
    cable: options.Cable = None,
    reference: options.Reference = None,
    bias: options.BiasTee = None,
    input_network: options.InputNetwork = None,
    output_network: options.OutputNetwork = None,
    source: options.SourceOhms = None,
    load: options.LoadOhms = None,
    gain: options.Gain = None,
    matching_network: options.Matching = None,
    bench: options.BenchFile = None,
    video_load: options.VideoLoad = None,
    termination: options.Termination = None,
    fit_bench: options.FitBench = None,
    budget: options.LabBudget = None,
    analyser_power: options.AnalyserPower = None,
    tee_resistance: options.TeeResistance = None,
    set: options.SetAfter = None,
    size: options.Sizes = None,
) -> "FitResult":
    """Fit a model to files, folders, measurements or a recipe.toml, with no start values.

    `inputs` may also be patterns such as "*.s2p", DataFrames, Networks, a dict of Networks by
    bias, or the two arrays (voltage, current).

    Values are SI numbers or text with units, and override the recipe's keys of the same meaning
    (docs/recipes.md). The arguments from `tolerance` on concern large-signal data, as in `check`;
    where there are none, `bias` is that of the S-parameters. `budget` is "typical", "ideal", a
    file or a mapping of the lab's errors (docs/error-budget.md). `require`, `forbid`, `exclude`,
    `keep` and `file_weights` overrule the fit's own choices (docs/steering.md). `richardson`
    is in A/(cm^2 K^2) and `analyser_power` in dBm. `set` changes values after the fit, and the
    verdict is then of the changed model. `size` gives the area and perimeter for each pattern of
    files (docs/sizes.md).
    """
    from extract.workflow import job, pipeline

    asked = FitOptions(
        model=ModelOptions(
            device=device,
            mount=mount,
            netlist=netlist,
            start=start,
            card=card,
            pins=pins,
            include_from=include_from,
            refit=refit,
            order=order,
            plain=plain,
            require=require,
            forbid=forbid,
            fix=fix,
            bounds=bounds,
            set=set,
        ),
        data=DataOptions(
            temperature=temperature,
            polarity=polarity,
            fit_harmonics=fit_harmonics,
            exclude=exclude,
            keep=keep,
            file_weights=file_weights,
            windows=windows,
            weights=weights,
            budget=budget,
            analyser_power=analyser_power,
            tee_resistance=tee_resistance,
            size=size,
        ),
        stated=Stated(
            kind=kind,
            columns=columns,
            units=units,
            sense_resistor=sense_resistor,
            frequency=frequency,
            second_tone=second_tone,
            power=power,
            harmonic=harmonic,
            attenuation=attenuation,
            cable=cable,
            video_load=video_load,
        ),
        deembed=DeembedOptions(
            open_dummy, short_dummy, thru, left_fixture, right_fixture, port_extension
        ),
        bench=BenchOptions(
            bench=bench,
            bias=bias,
            termination=termination,
            input_network=input_network,
            output_network=output_network,
            matching_network=matching_network,
            source=source,
            load=load,
            gain=gain,
        ),
        check=CheckOptions(
            tolerance=tolerance, orders=orders, fit_bench=fit_bench, reference=reference
        ),
        report=ReportOptions(
            profile=profile, width=width, area=area, material=material, richardson=richardson
        ),
    )
    command = as_call("extract.fit", {"inputs": inputs, **asked.arguments()})
    return pipeline.run_job(job.make_job(inputs, asked), command, signature(fit))


@explained
def deembed(
    inputs: Inputs,
    *,
    open_dummy: options.Open = None,
    short_dummy: options.Short = None,
    thru: options.Thru = None,
    left_fixture: options.Left = None,
    right_fixture: options.Right = None,
    port_extension: options.Extension = None,
) -> "list[Measurement]":
    """The measurements with their S-parameters de-embedded, as `fit` would see them."""
    from extract.workflow import job, pipeline

    steps = DeembedOptions(
        open_dummy, short_dummy, thru, left_fixture, right_fixture, port_extension
    )
    return pipeline.deembed(job.make_job(inputs, FitOptions(deembed=steps)))


@explained
def compare(
    models: Annotated[
        ModelLike | Iterable[ModelLike] | Mapping[str, ModelLike],
        options.paths("MODEL...", "Each a model.json or a SPICE file; FILE:NAME picks a card."),
    ],
    data: Annotated[
        Inputs,
        Option("PATH", "Files, a folder or a recipe. Repeatable.", list[Path], ["--data"]),
    ],
    *,
    device: options.Device = None,
    mount: options.Mount = None,
    card: options.Card = None,
    pins: options.Pins = None,
    include_from: options.IncludeFrom = None,
    size: options.OneSize = None,
    set: options.Set = None,
    temperature: options.Temperature = None,
    polarity: options.Polarity = None,
    exclude: options.Exclude = None,
    windows: options.Windows = None,
    kind: options.Kind = None,
    columns: options.Columns = None,
    units: options.Units = None,
    sense_resistor: options.SenseResistor = None,
    area: options.Area = None,
    open_dummy: options.Open = None,
    short_dummy: options.Short = None,
    thru: options.Thru = None,
    left_fixture: options.Left = None,
    right_fixture: options.Right = None,
    port_extension: options.Extension = None,
    frequency: options.DriveFrequency = None,
    second_tone: options.SecondTone = None,
    power: options.DrivePower = None,
    harmonic: options.Harmonic = None,
    attenuation: options.Attenuation = None,
    cable: options.Cable = None,
    bias: options.BiasTee = None,
    bench: options.BenchFile = None,
    video_load: options.VideoLoad = None,
    termination: options.Termination = None,
) -> "ModelComparison":
    """Hold each model against the same data of any kind, with no fit.

    A dict gives the models their names. `device`, `card` and `pins` are for the SPICE files among
    them, and `set` changes values in all. The rest are as in `fit`.
    """
    from extract.workflow import comparing, job

    asked = FitOptions(
        model=ModelOptions(device=device, mount=mount),
        data=DataOptions(
            temperature=temperature, polarity=polarity, exclude=exclude, windows=windows
        ),
        stated=Stated(
            kind=kind,
            columns=columns,
            units=units,
            sense_resistor=sense_resistor,
            area=area,
            frequency=frequency,
            second_tone=second_tone,
            power=power,
            harmonic=harmonic,
            attenuation=attenuation,
            cable=cable,
            video_load=video_load,
        ),
        deembed=DeembedOptions(
            open_dummy, short_dummy, thru, left_fixture, right_fixture, port_extension
        ),
        bench=BenchOptions(bench=bench, bias=bias, termination=termination),
    )
    part = ModelOptions(card=card, pins=pins, include_from=include_from)
    return comparing.compare(models, job.make_job(data, asked), part, set or {}, size)
