"""One device of a batch: what decides its result, and the fit that a worker runs."""

import hashlib
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from extract.errors import ExtractError
from extract.fitting.findings import Gravity
from extract.version import __version__
from extract.workflow.batch.store import Files, Record
from extract.workflow.fit_options import FitOptions
from extract.workflow.job import RECIPE_NAME, Job, make_job


class Task(NamedTuple):
    folder: Path
    recipe: Path | None
    overrides: FitOptions
    report: bool


def job_of(task: Task) -> Job:
    """A shared recipe's data files are looked for in the device's folder."""
    if task.recipe is None or (task.folder / RECIPE_NAME).is_file():
        return make_job(task.folder, task.overrides)
    job = make_job(task.recipe, task.overrides)
    return replace(job, base=task.folder, inputs=() if job.recipe.files else (task.folder,))


def check_settings(task: Task) -> None:
    """A fault that all devices would share is an error before any is fitted."""
    from extract.workflow.controls import make_controls

    job = make_job(task.recipe or [], task.overrides)
    make_controls(job)
    job.standards()


def fingerprint(task: Task) -> str:
    """It changes with the files' content, the settings or our version; empty if unreadable."""
    digest = hashlib.sha256(repr((__version__, task.overrides, task.report)).encode())
    try:
        job = job_of(task)
        digest.update(repr(job.recipe.budget).encode())
        inside = [path for path in sorted(task.folder.rglob("*")) if path.is_file()]
        named = [job.folder / path for entry in job.recipe.files for path in entry.paths]
        for path in dict.fromkeys([*inside, *job.other_files, *filter(Path.is_file, named)]):
            name = path.relative_to(task.folder) if path in inside else path.name
            with path.open("rb") as file:
                digest.update(
                    ascii(str(name)).encode() + hashlib.file_digest(file, "sha256").digest()
                )
    except (OSError, ExtractError):
        return ""
    return digest.hexdigest()


def failure(reason: str, *, final: bool = True) -> tuple[Record, Files]:
    """One that is not `final` is tried again by the next run."""
    return {"status": "failed", "reason": reason, "units": {}, "final": final}, {}


def fit_one(task: Task) -> tuple[Record, Files]:
    from extract.outputs.fit_files import fit_files
    from extract.workflow.pipeline import run_job

    try:
        result = run_job(job_of(task))
        files = fit_files(result, report=task.report)
    except ExtractError as error:
        return failure(str(error))
    except Exception as error:
        return failure(f"a fault in diode-extract or the system: {error!r}", final=False)
    # A missed reverse branch or one bad sweep leaves the parameters fit for the statistics.
    fatal = [f.message for f in result.findings if f._gravity == Gravity.FAILURE]
    record = failure(fatal[0])[0] if fatal else {"status": "ok", "final": True}
    units = {} if fatal else {name: p.unit for name, p in result.parameters.items()}
    return record | {"units": units, "fit": result._record()}, files
