"""A replay: the recipe of a fit, with the outcome of its search in a [replay] table."""

import re
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from extract.fitting.controls import Contradiction, Replay, Stage
from extract.fitting.diagnostics.decisions import Decision
from extract.measurements import Bias, Measurement
from extract.options import given
from extract.outputs.replay_file import FileName, ReplayRecipe
from extract.workflow.benches import NETWORK_KEYS
from extract.workflow.fit_options import Stated
from extract.workflow.inputs import JobInputs
from extract.workflow.job import STANDARDS, Job
from extract.workflow.patterns import matches
from extract.workflow.reading import paths_among
from extract.workflow.recipe import FORMAT_VERSION


def replay_of(job: Job, inputs: JobInputs) -> Replay | None:
    """The one that the job's recipe holds."""
    if (table := job.recipe.replay) is None:
        return None
    names = [m.name for m in inputs.read]
    return Replay(
        {kind: Stage(**vars(stage)) for kind, stage in table.stages.items()},
        [name for name in names if any(matches(p, name, job.folder) for p in table.outliers)],
        table.ties,
        Contradiction(**vars(table.contradiction)) if table.contradiction else None,
    )


def replay_recipe(
    job: Job, inputs: JobInputs, replay: Replay, decisions: Iterable[Decision] = ()
) -> ReplayRecipe:
    """Every setting of the job, with each file by name, since a folder may gain others."""
    measured = {m.name: m for group, _ in inputs.groups for m in group}
    files = {name: FileName(name, m.source.path) for name, m in measured.items()}
    settings = job.recipe.model_dump(exclude_defaults=True, exclude={"files", "bench", "replay"})
    # The replay lies in another folder than the files that a netlist includes.
    includes = re.search(r"(?im)^\s*\.(inc|lib)", job.recipe.netlist or "") and job.beside
    roles = {**job.roles, "start": job.start, "include_from": job.recipe.include_from or includes}
    paths = {key: Path(x) for key, x in roles.items() if isinstance(x, str | PathLike)}
    in_memory = [key for key, x in roles.items() if x is not None and key not in paths]
    in_memory += ["the measurements"] * (len(paths_among(*job.inputs)) < len(job.inputs))
    in_memory += ["the reference"] * (len(paths_among(*job.references)) < len(job.references))
    spans = [(files[name], span) for each in inputs.ranges.values() for name, span in each.items()]
    bench = {key: _as_text(x) for key, x in job.bench.items() if key not in NETWORK_KEYS}
    parts = {
        d.subject: f"{d.outcome}: {d.reason}" for d in decisions if d.option.startswith("--with")
    }
    settings |= {
        "start": paths.get("start"),
        "include_from": paths.get("include_from"),
        "files": [*_entries(job, inputs)],
        "reference": [*dict.fromkeys(filter(None, (m.source.path for m in inputs.thrus)))],
        "exclude": [files[name] for name in inputs.excluded if name in files]
        + [file._replace(suffix=range_text(*span)) for file, span in spans],
        "keep": [files[name] for name, controls in inputs.files.items() if controls.keep],
        "file_weights": {files[n]: c.weight for n, c in inputs.files.items() if c.weight != 1},
        "size": {files[name]: [*size] for name, size in inputs.sizes.items() if name in files},
        "deembed": settings.get("deembed", {}) | {key: paths.get(key) for key in STANDARDS},
        "bench": bench | {key: paths.get(key) for key in NETWORK_KEYS},
        "replay": {
            "outliers": [files[name] for name in replay.outliers],
            "stages": {kind: stage._asdict() for kind, stage in replay.stages.items()},
            "ties": replay.ties,
            "contradiction": replay.contradiction._asdict() if replay.contradiction else None,
            "reasons": job.recipe.replay.reasons if job.recipe.replay else parts,
        },
    }
    return ReplayRecipe({"version": FORMAT_VERSION, **settings}, in_memory)


def _entries(job: Job, inputs: JobInputs) -> Iterator[dict[str, Any]]:
    """A table for each group of files that were read together."""
    in_memory = {item.source for item in job.inputs if isinstance(item, Measurement)}
    for group, stated in (*inputs.groups, *inputs.references.groups):
        # A drive frequency must not become that of the C-V meter.
        apart = stated.frequency is not None and not stated.meter_too
        for is_meter in (False, True):
            members = [m for m in group if (apart and m.kind == "cv") == is_meter]
            paths = [m.source.path for m in members if m.source.path and m.source not in in_memory]
            if paths:
                yield {"path": [*dict.fromkeys(paths)], **_keys(stated, is_meter=is_meter)}


def _keys(stated: Stated, *, is_meter: bool) -> dict[str, Any]:
    cable = next(iter(paths_among(stated.cable)), None)
    own = {"cable": cable, "frequency": None if is_meter else stated.frequency}
    return given(vars(stated) | {"meter_too": None, "area": None} | own)


def range_text(low: float, high: float) -> str:
    return "@" + ":".join("" if abs(end) == float("inf") else repr(end) for end in (low, high))


def _as_text(setting: Any) -> Any:
    """A bench's setting, as a recipe can hold it."""
    if isinstance(setting, Bias):
        return f"{setting.value!r}{'A' if setting.kind == 'current' else 'V'}"
    if isinstance(setting, Mapping):
        return ",".join(f"{harmonic}:{ohm}" for harmonic, ohm in setting.items())
    return str(setting) if isinstance(setting, complex) else setting
