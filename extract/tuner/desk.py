"""What all open pages share: the fit, the work that runs on it, and what is shown of it."""

import logging
import threading
import time
from collections.abc import Callable

from extract import ExtractError, Tuning

_PROGRESS_EVERY_S = 0.2


class Desk:
    """A page that is loaded again finds everything here. Any thread may call the `listeners`."""

    def __init__(self, tuning: Tuning) -> None:
        self.tuning, self.listeners = tuning, list[Callable[[], None]]()
        # The names of the plots and of the files that are shown; none stands for the usual ones.
        self.plots, self.files = list[str](), list[str]()
        self.status, self.failed = ". ".join(tuning.warnings), bool(tuning.warnings)
        self.working = ""
        self._worker: threading.Thread | None = None
        self._told_at = 0.0

    def attempt(self, change: Callable[[], object]) -> str:
        """Make a change, and say why if it was refused."""
        if self.working:
            return f"wait for the {self.working} to end"
        refusal = _refusal(change)
        if not refusal:
            self.status, self.failed = "", False
        return refusal

    def say(self, status: str, *, failed: bool = False) -> None:
        self.status, self.failed = status, failed
        self.tell()

    def tell(self) -> None:
        for listener in [*self.listeners]:
            listener()

    def refit(self) -> None:
        def work() -> str:
            changed = ", ".join(self.tuning.changed_files)
            if not self.tuning.refit(self._progress):
                return "The refit was cancelled; nothing changed."
            return "The refit is done." + f" {changed} had changed, and was read again." * bool(
                changed
            )

        self._start("refit", work)

    def save(self) -> None:
        def work() -> str:
            self.tuning.save()
            return f"Saved in {self.tuning.folder}. Earlier files are kept as NAME.replaced-N."

        self._start("save", work)

    def close(self) -> None:
        """Stop any refit, but let a save finish."""
        self.listeners.clear()
        self.tuning.cancel()
        if self._worker:
            self._worker.join()

    def _start(self, name: str, work: Callable[[], str]) -> None:
        def run() -> None:
            said = list[str]()
            refusal = _refusal(lambda: said.append(work()))
            self.working = ""
            self.say(f"The {name} failed: {refusal}" if refusal else said[0], failed=bool(refusal))

        if not self.working:
            self.working, self._worker = name, threading.Thread(target=run, daemon=True)
            self.say(f"The {name} has started.")
            self._worker.start()

    def _progress(self, text: str) -> None:
        if time.monotonic() > self._told_at + _PROGRESS_EVERY_S:
            self._told_at = time.monotonic()
            self.say(text[0].upper() + text[1:])


def _refusal(work: Callable[[], object]) -> str:
    try:
        work()
    except (ExtractError, OSError) as error:
        return str(error)
    except Exception as error:
        # The page must live on, or the work that is not yet saved would be out of reach.
        logging.getLogger("extract").exception("The tuner met a fault")
        return f"a fault in diode-extract, not in your files: {error!r}"
    return ""
