"""What `fit` returns, and how it is saved."""

import logging
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from extract.analyses.check_result import CheckResult
from extract.analyses.merit import Anode, Figure
from extract.arguments import explained
from extract.circuits.model import Parameter
from extract.errors import ExtractError, InputError, chosen, suggest
from extract.fitting.advice import Advice, Line, advise, usual_line
from extract.fitting.branches import Branch, branches_of, worst_branch
from extract.fitting.comparison import KIND_NAMES, format_error
from extract.fitting.family import Fittable, fittable
from extract.fitting.lmfit_fits import Interval, named_result, whole_intervals
from extract.fitting.result import Fitted
from extract.outputs.replay_file import ReplayRecipe
from extract.shown import Shown, data_frame

# A data set's label, in brackets after its file's name, may hold a slash too.
_FOLDERS = re.compile(r"^[^\[]*[/\\]")

_TABLES = (
    "parameters",
    "data",
    "optional_parts",
    "decisions",
    "findings",
    "figures_of_merit",
    "elements",
)


@dataclass(frozen=True, kw_only=True, eq=False)
class FitResult(Fitted, Shown):
    """A fitted model, its evidence and, where there were large-signal data, its `check`.

    `sums` are those of parameters that the data determine only together. `intervals` holds
    profile intervals if they were asked for. `protected` are the files that saving must not
    overwrite.
    """

    check: CheckResult | None = None
    figures: tuple[Figure, ...] = ()
    sums: tuple[Figure, ...] = ()
    _anode: Anode | None = field(default=None, repr=False)
    _main: Line | None = field(default=None, repr=False)
    intervals: Mapping[str, Interval] = field(default_factory=dict)
    protected: tuple[Path, ...] = field(default=(), repr=False)
    # For the report: how it was asked for, and which of "mount" and "temperature" nothing stated.
    _command: str = ""
    _assumed: tuple[str, ...] = ()
    _replay_recipe: ReplayRecipe = field(repr=False)

    @property
    def parameters(self) -> Mapping[str, Parameter]:
        return self.model.parameters

    current = property(lambda self: self.model.current, doc="That of its `model`.")
    capacitance = property(lambda self: self.model.capacitance, doc="That of its `model`.")
    sparameters = property(lambda self: self.model.sparameters, doc="That of its `model`.")
    to_network = property(lambda self: self.model.to_network, doc="That of its `model`.")

    @property
    def richardson(self) -> Any:
        """The barrier height and its line, from I-V curves at several temperatures; else None."""
        return self._details.get("richardson")

    @property
    def barrier(self) -> Any:
        """Each temperature's barrier height, given an area and a Richardson constant; else None."""
        return self._details.get("barrier")

    @property
    def elements(self) -> tuple[Any, ...]:
        """The small-signal circuit at each bias, where the device is fitted bias by bias."""
        return tuple(self._details.get("elements", ()))

    @property
    def series(self) -> Any:
        """C(V) with its band, where it is a power series; else None."""
        return self._details.get("series")

    @property
    def doping(self) -> Any:
        """The doping against depth with its error, if a material was given; else None."""
        return self._details.get("doping")

    @property
    def sizes(self) -> Any:
        """The area and perimeter parts, and each size's errors, in a fit of several; else None."""
        return self._details.get("sizes")

    @property
    def before(self) -> Any:
        """The `model` that the fit started from and its `comparisons`, if one was given."""
        return self._details.get("before")

    @cached_property
    def plain(self) -> Any:
        """The best single SPICE card and its errors, if the model is more than one; else None."""
        later = self._details.get("plain")
        try:
            return later and later()
        except ExtractError:
            return None

    @cached_property
    def advice(self) -> tuple[Advice, ...]:
        """For each parameter and the main harmonic: its error by source, and the measurements that
        would shrink it most.
        """
        try:
            return tuple(advise(self, self._main or usual_line(self.model)))
        except Exception as error:
            # Whatever goes wrong here, the fit itself is finished and must be saved.
            logging.getLogger("extract").warning("The advice failed and was left out: %r", error)
            return ()

    @property
    def _family(self) -> Fittable:
        return fittable(self.model.device)

    @property
    def verdict(self) -> str:
        """The result in a few sentences, with the worst error of any data set of each kind."""
        errors = []
        for worst, sets in self._worst():
            kind = worst.data.kind
            which = [worst.side] * bool(worst.side) + [_FOLDERS.sub("", worst.data.name)] * (
                sets > 1
            )
            place = f" ({', '.join(which)})" if which else ""
            errors.append(f"{KIND_NAMES[kind]} {format_error(kind, worst.error)}{place}")
        parts = [f"{self.quality.upper()} FIT: worst RMS errors of the fit: {', '.join(errors)}"]
        if self.quality != "good":
            parts.append(f"See the {'first ' * (len(self.findings) > 1)}finding")
        unknown = [name for name, p in self.parameters.items() if p.status == "undetermined"]
        if unknown:
            parts.append(f"The data do not determine {', '.join(unknown)}")
        parts += self._family.verdict(self)
        if self.check is None:
            swept = any(data.kind == "detector" for data in self.comparisons)
            parts.append("No further data check it" if swept else "Not checked at large signal")
        else:
            # A check that passes must not hide a fit that is in doubt.
            leads = self.quality == "good" or not self.check.passed
            parts.insert(0 if leads else len(parts), self.check.verdict)
        return ". ".join(parts) + "."

    def _worst(self) -> list[tuple[Branch, int]]:
        """For each kind of data, its worst branch and the number of its data sets."""
        kinds = [[c for c in self.comparisons if c.kind == kind] for kind in KIND_NAMES]
        return [(worst_branch(branches_of(alike)), len(alike)) for alike in kinds if alike]

    def _other_warnings(self) -> list[str]:
        found = {finding.message for finding in self.findings}
        return [line for line in self.warnings if line not in found]

    @cached_property
    def lmfit_result(self) -> Any:
        """lmfit's MinimizerResult at the solution. It varies the scaled x0, x1 and so on; the
        parameters follow from those under their own names, in SI units. Its errors are lmfit's:
        the scatter and any instrument errors that were fitted, not widened for a misfit or for the
        rest of the budget. Undetermined parameters keep their defaults.
        """
        return named_result(self._fit)

    @explained
    def profile(
        self, names: Iterable[str] | None = None, *, confidence: float = 0.95
    ) -> dict[str, Interval]:
        """lmfit's profile intervals of the fitted parameters, or of those named, in SI units.

        An end that the data do not set is None. The intervals assume white residuals, and hold
        undetermined parameters at their defaults. They are widened for the rest of the budget.
        """
        errors = {n: p.stderr for n, p in self.parameters.items() if p.stderr is not None}
        for name in (wanted := list(errors if names is None else names)):
            if name not in errors:
                raise InputError(f"{name} is not a fitted parameter; {suggest(name, errors)}")
        if not 0 < confidence < 1:
            raise InputError(f"the confidence must lie between 0 and 1, not {confidence:g}")
        return whole_intervals(self._fit, {n: errors[n] for n in wanted}, confidence)

    @explained
    def save(self, folder: str | PathLike[str]) -> list[Path]:
        """Write model.json, model.lib, report.html, residuals.csv and replay.toml: all or none.

        A `plain` card goes into plain.lib.
        An earlier file with other content is kept as model.replaced-1.lib and so on, and the
        logger "extract" says so.
        """
        return Shown._presenter().save_fit(self, folder)

    @explained
    def to_pandas(self, table: str = "parameters") -> Any:
        """The `parameters`; the RMS error of each set of `data`; the `optional_parts` that were
        tried; all `decisions`; the `findings`; the `figures_of_merit`; or a device's
        `elements` at each bias.
        """
        if chosen(table, _TABLES) == "parameters":
            return self.model.to_pandas()
        rows = self._record()[table]
        return data_frame(rows).T.infer_objects() if isinstance(rows, dict) else data_frame(rows)

    def _summary(self) -> str:
        return f"{self.quality} fit, {self.model._summary()}"

    def to_dict(self) -> dict[str, Any]:
        """What `fit --json` prints."""
        advice, plain = [*map(asdict, self.advice)], self.plain and self.plain.to_dict()
        return self._record() | {"advice": advice, "plain": plain}

    def _record(self) -> dict[str, Any]:
        """Without the advice and the plain card, which a batch need not wait for."""
        return {
            "device": self.model.device,
            "mount": self.model.mount,
            "temperature_k": self.model.temperature_k,
            "simulated": self.model.simulated,
            "verdict": self.verdict,
            "quality": self.quality,
            "findings": [finding.to_dict() for finding in self.findings],
            "worst": {
                b.data.kind: {"rms_error": b.error, "source": b.data.name, "branch": b.side or None}
                for b, _ in self._worst()
            },
            "parameters": {name: asdict(p) for name, p in self.parameters.items()},
            "sums": {
                total.key: {"value": total.value, "stderr": total.stderr, "unit": total.unit}
                for total in self.sums
            },
            "intervals": {name: list(ends) for name, ends in self.intervals.items()},
            "trade_offs": [list(group) for group in self.trade_offs],
            "data": [comparison.to_dict() for comparison in self.comparisons],
            "optional_parts": [trial.to_dict() for trial in self.trials],
            "decisions": [asdict(decision) for decision in self.decisions],
            "ties": list(self.ties),
            "figures_of_merit": {
                figure.key: {k: v for k, v in asdict(figure).items() if k != "key"}
                for figure in self.figures
            },
            "richardson": None if self.richardson is None else self.richardson.to_dict(),
            "barrier": self.barrier and self.barrier.to_dict(),
            "before": self.before and self.before.to_dict(),
            "sizes": self.sizes and self.sizes.to_dict(),
            "doping": self.doping and self.doping.to_dict(),
            "elements": [row.to_dict() for row in self.elements],
            "series": self.series and self.series.to_dict(),
            "bounds": {name: list(ends) for name, ends in self.bounds.items()},
            "check": None if self.check is None else self.check.to_dict(),
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
