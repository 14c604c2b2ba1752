"""One device of a batch: what decides its result, and the fit that a worker runs."""

import hashlib
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

from extract import footprint
from extract.errors import ExtractError, file_error
from extract.fitting.findings import Gravity
from extract.workflow.batch.evidence import evidence_of
from extract.workflow.batch.program import program_digest
from extract.workflow.batch.shared_fit import Sharing, sharing_job, trial_of, with_shared_errors
from extract.workflow.batch.store import Files, Record
from extract.workflow.fit_options import FitOptions
from extract.workflow.job import RECIPE_NAME, Job, make_job
from extract.workflow.reading import listed, paths_among

# A worker keeps the code that it has imported, whatever is installed later.
_running_program = cache(program_digest)


class Task(NamedTuple):
    folder: Path
    recipe: Path | None
    overrides: FitOptions
    report: bool
    sharing: Sharing | None = None


def job_of(task: Task) -> Job:
    """A shared recipe's data files are looked for in the device's folder."""
    if task.recipe is None or footprint.noted(task.folder / RECIPE_NAME).is_file():
        return make_job(task.folder, task.overrides)
    job = make_job(task.recipe, task.overrides)
    return replace(job, base=task.folder, inputs=() if job.recipe.files else (task.folder,))


def check_settings(task: Task) -> None:
    """A fault that all devices would share is an error before any is fitted."""
    from extract.workflow.controls import make_controls

    job = make_job(task.recipe or [], task.overrides)
    make_controls(job)
    job.standards()
    for path in paths_among(*listed(task.overrides.check.reference or [])):
        if not path.exists():
            raise file_error(path, "this reference does not exist; give its path from here")


def settings_digest(task: Task) -> str:
    """The paths count as they were typed, since names give conditions."""
    return hashlib.sha256(ascii(task).encode()).hexdigest()


def failure(reason: str, *, final: bool = True) -> tuple[Record, Files]:
    """One that is not `final` is tried again by the next run."""
    return {"status": "failed", "reason": reason, "units": {}, "final": final}, {}


def fit_one(task: Task) -> tuple[Record, Files]:
    """The record says what the fit followed from: the program, the settings and all it read."""
    with footprint.recording() as read:
        basis = {"program": _running_program(), "settings": settings_digest(task), "read": read}
        record, files = _fit(task)
    return record | basis, files


def _fit(task: Task) -> tuple[Record, Files]:
    try:
        return _outcome(task)
    except ExtractError as error:
        return failure(str(error))
    except Exception as error:
        return failure(f"a fault in diode-extract or the system: {error!r}", final=False)


def _outcome(task: Task) -> tuple[Record, Files]:
    from extract.outputs.fit_files import fit_files
    from extract.workflow.pipeline import run_job

    job, sharing = job_of(task), task.sharing
    result = run_job(sharing_job(job, sharing) if sharing else job)
    # A missed reverse branch or one bad sweep leaves the parameters fit for the statistics.
    fatal = [f.message for f in result.findings if f._gravity == Gravity.FAILURE]
    record = failure(fatal[0])[0] if fatal else {"status": "ok", "final": True}
    if sharing and sharing.errors is None:
        return record if fatal else record | {"trial": trial_of(result, sharing)}, {}
    if not fatal:
        result = with_shared_errors(result, sharing) if sharing else result
        record["units"] = {name: p.unit for name, p in result.parameters.items()}
        record["evidence"] = evidence_of(result)
    return record | {"fit": result._record()}, fit_files(result, report=task.report)
