"""The verb `compare`: several models against the same data, with no fit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from extract.analyses.referred import clear_of_bench
from extract.circuits.circuit import DETECTOR
from extract.circuits.model import INSTANCE, Model
from extract.errors import InputError, naming
from extract.fitting.comparison import Comparison
from extract.fitting.controls import Controls
from extract.fitting.curve import Curve
from extract.fitting.dataset import Dataset
from extract.fitting.family import fittable
from extract.fitting.floors import roughness, shown_offset
from extract.fitting.limits import LIMITS
from extract.fitting.modes import infer_mount
from extract.fitting.residuals.cv import CVDataset
from extract.fitting.residuals.detector import DetectorDataset
from extract.fitting.residuals.iv import IVDataset
from extract.fitting.residuals.levels import LevelDataset
from extract.fitting.residuals.recovery import RecoveryDataset
from extract.fitting.residuals.sparameters import SParameterDataset
from extract.measurements import Measurement, Recovery, SParameters
from extract.options import HasModel, ModelLike, Quantity, SizeLike
from extract.outputs.model_comparison import Contender, ModelComparison
from extract.readers.text import load_text
from extract.workflow.controls import make_controls
from extract.workflow.fit_options import ModelOptions
from extract.workflow.inputs import JobInputs, read_inputs
from extract.workflow.job import Job
from extract.workflow.large_signal import cases_for
from extract.workflow.models import load_model
from extract.workflow.reading import reader_warnings
from extract.workflow.sizes import NOT_SCALABLE, OUTSIDE, as_measured

_CLEAR_MISS = 30.0
# Cables and probes leak this much.
_CABLE_A = 1e-11


def compare(
    models: ModelLike | Iterable[ModelLike] | Mapping[str, ModelLike],
    job: Job,
    part: ModelOptions,
    values: Mapping[str, Quantity],
    size: SizeLike | None = None,
) -> ModelComparison:
    """`part` picks from each SPICE file among the models.

    A scalable model is taken at this `size`, or else at that which each file states.
    """
    inputs, named = read_inputs(job), _named(models)
    sizes = {m.name: own for m in (*inputs.small, *inputs.large) if (own := m.conditions.size)}
    controls = replace(make_controls(job), files=inputs.files, netlist=None, sizes=sizes)
    mount, notes = _mount(job, inputs), inputs.notes
    contenders = []
    for name, given in named.items():
        model = loaded(given, job, part, mount)
        with naming(name):
            model = as_measured(model, size).with_values(**values)
            as_model = replace(controls, device=model.device, mount=None)
            datasets = [*_small_signal(model, inputs.small, as_model, notes)]
            datasets += large_signal_datasets(model, inputs, as_model, job)
            each = (_compared(own, as_measured(model, sizes.get(own.source))) for own in datasets)
            comparisons = tuple(c for own in each for c in own)
        inputs.require_ranges_used(comparisons)
        contenders.append(Contender(name, model, comparisons))
        inputs.warnings += [
            f"{name}: {note}" for note in model.notes if OUTSIDE in note or not model.inputs
        ]
    if size and not any(INSTANCE.keys() <= own.model.parameters.keys() for own in contenders):
        raise InputError(NOT_SCALABLE)
    guesses = [f"{files}: {guess}" for files, guess in reader_warnings(inputs.read)]
    return ModelComparison(
        models=tuple(contenders),
        simulated=any(source.simulated for source in inputs.sources),
        notes=tuple(dict.fromkeys(notes)),
        warnings=(*inputs.warnings, *guesses),
        _files=(*job.other_files, *filter(None, (source.path for source in inputs.sources))),
    )


def _named(
    models: ModelLike | Iterable[ModelLike] | Mapping[str, ModelLike],
) -> dict[str, ModelLike]:
    if isinstance(models, Mapping):
        named = {str(name): model for name, model in models.items()}
    else:
        named = {}
        every = [models] if isinstance(models, str | PathLike | Model | HasModel) else models
        for number, model in enumerate(every, 1):
            name = str(model) if isinstance(model, str | PathLike) else f"model {number}"
            named[f"{name} ({number})" if name in named else name] = model
    if not named:
        raise InputError("compare needs at least one model")
    return named


def _mount(job: Job, inputs: JobInputs) -> str | None:
    """That of any S-parameters, unless the user states one."""
    networks = [m for m in inputs.small if isinstance(m, SParameters) and m.ports < 3]
    if job.recipe.mount or not networks:
        return job.recipe.mount or job.bench.get("mount")
    alike = [m for m in networks if np.array_equal(m.frequency_hz, networks[0].frequency_hz)]
    alike, above_dc = [m for m in alike if m.ports == alike[0].ports], alike[0].frequency_hz > 0
    s = np.stack([m.at_50_ohm()[above_dc] for m in alike])
    return infer_mount(alike[0].frequency_hz[above_dc], s)


def loaded(given: ModelLike, job: Job, part: ModelOptions, mount: str | None) -> Model:
    if not isinstance(given, str | PathLike):
        return load_model(given, mount=mount)
    file, colon, card = str(given).rpartition(":")
    if Path(given).exists() or not (colon and Path(file).is_file()):
        file, card = str(given), part.card or ""
    if load_text(Path(file))[1].lstrip().startswith("{"):
        return load_model(file, mount=mount)
    return load_model(
        file,
        device=job.recipe.device,
        mount=mount,
        card=card or None,
        pins=part.pins,
        include_from=part.include_from,
    )


def _small_signal(
    model: Model, measurements: Sequence[Measurement], controls: Controls, notes: list[str]
) -> Iterator[Dataset]:
    """Screened as for a fit. Data that state no temperature at all are at the model's."""
    family = fittable(model.device)
    curves = [m for m in measurements if not isinstance(m, Recovery)]
    if curves and not any(m.conditions.temperature_k for m in curves):
        notes.append("no temperature is stated, so each model is taken at its own")
        kelvin = model.temperature_k
        curves = [
            replace(m, conditions=replace(m.conditions, temperature_k=kelvin)) for m in curves
        ]
    if curves:
        data = family.screened(curves, controls, model)
        notes += [*data.notes, *(finding.message for finding in data.findings)]
        for curve in data.iv:
            own = as_measured(model, controls.sizes.get(curve.name))
            yield _iv_dataset(curve, own, family.polarity != "one-way")
        yield from (CVDataset(curve, hertz, 0 * curve.y) for curve, hertz in data.cv)
        yield from map(SParameterDataset, data.sweeps)
    for times in (m for m in measurements if isinstance(m, Recovery)):
        yield RecoveryDataset([times], family.storage_s, (), controls)


def _iv_dataset(curve: Curve, model: Model, two_sided: bool) -> IVDataset:
    """A poor model must not be mended by an offset that the curve does not show at 0 V."""
    dataset = IVDataset(curve, two_sided=two_sided)
    (comparison,) = _compared(dataset, model)
    if comparison.rms_error < LIMITS["iv"].good:
        return dataset
    return IVDataset(curve, two_sided=two_sided, most_offset_a=3 * shown_offset(curve))


def large_signal_datasets(
    model: Model, inputs: JobInputs, controls: Controls, job: Job
) -> Iterator[Dataset]:
    referred = inputs.references.refer(inputs.large) if inputs.thrus else None
    for one in inputs.large:
        if cases := clear_of_bench(cases_for(model, [one], job.bench, referred)):
            yield (DetectorDataset if one.kind == DETECTOR else LevelDataset)(cases, controls)


def _compared(dataset: Dataset, model: Model) -> Sequence[Comparison]:
    """The noise decides which points are clear enough to judge, and which are spikes."""
    device = model.circuit, model.values
    dataset = dataset.estimate_noise(*device).estimate_noise(*device)
    if isinstance(dataset, IVDataset | CVDataset):
        dataset = dataset.without_spikes(*device).estimate_noise(*device)
    return [_with_clear_misses(c) if c.kind == "iv" else c for c in dataset.compare(*device)]


def _with_clear_misses(curve: Comparison) -> Comparison:
    """A model that was never fitted can miss by so much that this passes for a noise floor.

    So a point also counts where the miss is many times the scatter of its neighbours.
    """
    scatter = median_filter(
        np.pad(roughness(curve.x, curve.measured), 1, "edge"), 15, mode="mirror"
    )
    gaps, least_a = curve.modelled - curve.measured, np.maximum(_CLEAR_MISS * scatter, _CABLE_A)
    missed = curve.used & ~curve.judged & (curve.x != 0) & (np.abs(gaps) > least_a)
    scale = np.sign(curve.x + (curve.x == 0)) * np.maximum(np.abs(curve.measured), least_a)
    error = np.where(missed, gaps / scale, curve.error)
    return replace(curve, error=error, judged=curve.judged | missed)
