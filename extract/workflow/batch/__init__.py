"""The verb `batch`: one fit for each subfolder, in parallel, and resumable."""

import logging
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache, partial
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from extract import footprint
from extract.errors import ExtractError, InputError, file_error
from extract.options import Words
from extract.outputs.atomic import require_writable, write_files
from extract.outputs.model_file import model_from_json
from extract.outputs.wafer.evidence import Evidence
from extract.outputs.wafer.library import statistics_library
from extract.outputs.wafer.limits import verdict_on
from extract.outputs.wafer.report import render_batch_report
from extract.outputs.wafer.rows import DeviceRow
from extract.outputs.wafer.summary import Batch
from extract.workflow.batch import store
from extract.workflow.batch.device import Task, check_settings, failure, settings_digest
from extract.workflow.batch.limits import Typed, check_limits, names_in, parse_limits
from extract.workflow.batch.lock import LOCK_NAME, locked
from extract.workflow.batch.places import places_of
from extract.workflow.batch.program import program_digest
from extract.workflow.batch.shared_fit import Sharing
from extract.workflow.batch.sharing import shared_values
from extract.workflow.batch.workers import run_all
from extract.workflow.fit_options import FitOptions
from extract.workflow.job import RECIPE_NAME
from extract.workflow.recipe import as_list

_STATISTICS = "statistics.lib"
log = logging.getLogger("extract")


class Workers(NamedTuple):
    """Where the fits run, and who hears of their `progress`."""

    jobs: int | None = None
    scheduler: str | None = None
    progress: Callable[[int, int], None] | None = None


def run_batch(
    folder: str | PathLike[str],
    output: str | PathLike[str],
    overrides: FitOptions,
    recipe: str | PathLike[str] | None,
    reports: bool,
    workers: Workers,
    limits: Typed,
    share: Words,
) -> Batch:
    source, target = Path(folder), Path(output)
    devices = _device_folders(source, target)
    shared = Path(recipe) if recipe else source / RECIPE_NAME
    if workers.jobs is not None and workers.jobs < 1:
        raise InputError(f"--jobs must be 1 or more, not {workers.jobs}")
    common = Task(source, shared if recipe or shared.is_file() else None, overrides, reports)
    check_settings(common)
    require_writable(target / "summary.csv", target / "report.html", target / _STATISTICS)
    places = places_of(source, [own.name for own in devices])
    if workers.scheduler and common.recipe:
        common = common._replace(recipe=common.recipe.resolve())
    tasks = {
        own.name: common._replace(folder=own.resolve() if workers.scheduler else own)
        for own in devices
    }
    words = (word.strip().upper() for text in as_list(share) for word in text.split(","))
    sharing, notes, limits = None, list[str](), dict(limits.items())
    with locked(target):
        if names := tuple(sorted({*words} - {""})):
            sharing, notes = shared_values(
                names, [*tasks], partial(_trials, tasks, target, workers)
            )
            tasks = {name: task._replace(sharing=sharing) for name, task in tasks.items()}
        result = _collected(tasks, target, places, workers, limits)
        if sharing:
            values = {n: sharing.parameter(n, result.units.get(n, "")) for n in sharing.names}
            result = replace(result, shared=values, _sharing_notes=tuple(notes))
        store.keep_only(target, tasks)
        write_files({target / "summary.csv": result.to_csv()})
        store.save_corners(target, result.corners)
        _save_statistics(result, target / _STATISTICS)
        write_files({target / "report.html": render_batch_report(result, source.resolve().name)})
    return result


def _trials(
    every: Mapping[str, Task],
    target: Path,
    workers: Workers,
    number: int,
    sharing: Sharing,
    names: Sequence[str],
) -> dict[str, store.Record]:
    """One round of the search for the shared values. It resumes as the devices' own fits do."""
    tasks = {name: every[name]._replace(sharing=sharing, report=False) for name in names}
    program, answer, records = program_digest(), cache(footprint.answer), {}
    for name, task in tasks.items():
        path = store.trial_path(target, number, name)
        if record := store.load_trial(path, program, settings_digest(task), answer):
            records[name] = record
    waiting = [(name, task) for name, task in tasks.items() if name not in records]
    for name, (record, _) in run_all(waiting, workers.jobs, workers.scheduler):
        store.save_trial(store.trial_path(target, number, name), record)
        records[name] = record
        if workers.progress is not None:
            workers.progress(len(records), len(tasks))
    return {name: records[name] for name in names}


def _collected(
    tasks: Mapping[str, Task],
    target: Path,
    places: Mapping[str, tuple[float, float]],
    workers: Workers,
    typed: Typed,
) -> Batch:
    """Each device's earlier result where that still holds, and else a new one."""
    rows: dict[str, DeviceRow] = {}
    dies: dict[str, Evidence] = {}
    units: dict[str, dict[str, str]] = {}
    families: set[str] = set()
    may_limit: dict[str, str] = {}
    references: dict[str, str] = {}
    # A device with a recipe of its own may have names that the others lack.
    are_alike = not any((task.folder / RECIPE_NAME).is_file() for task in tasks.values())

    def take(name: str, record: store.Record) -> None:
        rows[name] = store.row_of(name, record, places.get(name))
        families.update([record["fit"]["device"]] if "fit" in record else ())
        # Shared between devices, so that memory stays flat.
        units.setdefault(repr(record["units"]), record["units"])
        if record["status"] == "ok":
            dies[name] = store.evidence_in(record)
            references[name] = store.reference_size(record)
            may_limit.update(names_in(record) if typed else {})
            if len(dies) == 1 and are_alike:
                check_limits(typed, may_limit)
        if workers.progress is not None:
            workers.progress(len(rows), len(tasks))

    program, answer = program_digest(), cache(footprint.answer)
    for name, task in tasks.items():
        if record := store.load(target, name, program, settings_digest(task), answer):
            take(name, record)
    reused, programs = len(rows), {program}
    waiting = [(name, task) for name, task in tasks.items() if name not in rows]
    with closing(run_all(waiting, workers.jobs, workers.scheduler)) as outcomes:
        for name, (record, files) in outcomes:
            store.save(target, name, record, files)
            programs.add(record.get("program", program))
            take(name, record)
    if len(programs) > 1:
        log.warning(
            "Some workers have another version of diode-extract or of its libraries than this "
            "command, so the next run will fit their devices again"
        )

    for name, reason in _of_another_size(references).items():
        rows[name] = store.row_of(name, failure(reason)[0], places.get(name))
        del dies[name]
    fullest = sorted(units.values(), key=lambda own: (-len(own), repr(own)))
    every = {name: unit for own in fullest for name, unit in own.items()}
    limits = parse_limits(typed, may_limit) if dies else ()
    for name, row in rows.items() if typed else ():
        rows[name] = replace(row, within_limits=verdict_on(row, dies.get(name), limits))
    return Batch(
        tuple(map(rows.__getitem__, tasks)),
        target,
        every,
        reused,
        tuple(sorted(families)),
        _dies={name: dies[name] for name in tasks if name in dies},
        _limits=limits,
    )


def _of_another_size(references: Mapping[str, str]) -> dict[str, str]:
    """Why a device cannot stand beside the others: its values refer to another size."""
    counts = Counter(sorted(references.values()))
    usual = max(counts, key=lambda size: (counts[size], bool(size)), default="")
    return {
        name: f"its values are those of {size or 'a single size'}, and the others' of "
        f"{usual or 'a single size'}; give every device the same sizes"
        for name, size in references.items()
        if size != usual
    }


def _save_statistics(batch: Batch, path: Path) -> None:
    """An earlier library must not pass for that of these dies, if they give none."""
    if spread := batch.spread:
        saved = batch.folder / "devices" / spread.template / "model.json"
        template = model_from_json(saved.read_text(encoding="utf-8"), str(saved))
        try:
            write_files({path: statistics_library(spread, template, simulated=batch.simulated)})
            return
        except ExtractError as error:
            log.warning("%s was not written: %s", path, error)
    if path.is_file():
        store.set_aside(path)


def _device_folders(source: Path, target: Path) -> list[Path]:
    if not source.is_dir():
        raise file_error(
            source, "is not a folder; batch takes one with a subfolder for each device"
        )
    inside, place = source.resolve(), target.resolve()
    if inside.is_relative_to(place) or (place.is_relative_to(inside) and place.parent != inside):
        raise file_error(target, "would mix results with the measurements; choose another folder")
    if (
        place.parent == inside
        and place.is_dir()
        and any(place.iterdir())
        and not ((place / "devices").is_dir() or (place / LOCK_NAME).exists())
    ):
        raise file_error(target, "holds a device's files; choose another folder")
    found = [
        own
        for own in sorted(source.iterdir())
        if own.is_dir() and not own.name.startswith((".", "__")) and own.resolve() != place
        if not ((own / "summary.csv").is_file() and (own / "devices").is_dir())
        if not (own / LOCK_NAME).exists()
    ]
    if not found:
        raise file_error(source, "has no subfolders; batch takes one for each device")
    return found
