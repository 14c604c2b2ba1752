"""A candidate: an optional part of the model, or an error of an instrument, as data."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from extract.fitting.controls import Controls
from extract.fitting.fit import Fit
from extract.fitting.thresholds import DETAIL_PENALTY, PENALTY

Starts = Callable[[Fit], Iterable[Fit]]
StartValues = Callable[[Fit], Mapping[str, float]]


@dataclass(frozen=True, eq=False)
class Candidate:
    """What `selection` needs to try a part. It decides nothing itself.

    A part that several kinds of data can show has a candidate for each, with one `title`.
    """

    title: str
    # The kind of data that show it.
    kind: str
    # The first leads: the part is in a model if that one is fitted, unless `present` says.
    parameters: tuple[str, ...]
    # The model with the part, from each start worth trying. A start may lack a rival part.
    starts: Starts = lambda fit: ()
    # Whether the circuit has room for it; and whether these data give reason to try it.
    applies: Callable[[Fit], bool] = lambda fit: True
    hinted: Callable[[Fit], bool] = lambda fit: True
    # What is unphysical about a result; empty if nothing is.
    validate: Callable[[Fit], str] = lambda fit: ""
    # Above tier 0, it is tried only while the residuals are correlated, and after lower tiers.
    tier: int = 0
    penalty: float = PENALTY
    # The leading parameters of parts that can mimic it. It is also tried in their place.
    replaces: tuple[str, ...] = ()
    # The leading parameter of the part that it is a detail of.
    within: str = ""
    # Those that may stop at a limit and still be physical. At the lower one they are held.
    may_stop: tuple[str, ...] = ()
    # Values at which it hardly acts: the start of a required part, if the data give no other.
    faint: StartValues = lambda fit: {}
    # What it changes besides its values: priors, limits or datasets. This precedes `starts`.
    prepare: Callable[[Fit], Fit] = lambda fit: fit
    # Starts for the model without it, if taking away its parameters is not all.
    removals: Starts | None = None
    present: Callable[[Fit], bool] | None = None
    # An instrument's error is fitted, but is no part of the model.
    instrument: bool = False
    # Whether calibration errors hide the evidence for it.
    easily_hidden: bool = False

    @property
    def handle(self) -> str:
        """What to type for it: its leading parameter where that is all of it, else its title."""
        if self.instrument or self.present or not self.parameters:
            return self.title.replace(" ", "-").replace("'", "")
        return self.parameters[0]

    def is_in(self, fit: Fit) -> bool:
        if self.present is not None:
            return self.present(fit)
        lead = self.parameters[0]
        if lead in fit.controls.fixed:
            return any(name in fit.free for name in self.parameters)
        return lead in fit.free

    def without(self, fit: Fit) -> list[Fit]:
        return list(self.removals(fit)) if self.removals else [fit.without(self.parameters)]

    def rivals(self, other: "Candidate") -> bool:
        return bool(other.parameters) and other.parameters[0] in self.replaces

    def is_required(self, controls: Controls) -> bool:
        """By name, or because the user fixed, bounded or started one of its parameters."""
        if self.is_forbidden(controls):
            return False
        named = any(name in controls.required for name in (self.title, *self.parameters[:1]))
        return named or any(map(controls.mentions, self.parameters))

    def is_given(self, controls: Controls) -> bool:
        """Whether the user fixed all of its parameters."""
        return bool(self.parameters) and all(name in controls.fixed for name in self.parameters)

    def is_forbidden(self, controls: Controls) -> bool:
        return any(
            name in controls.forbidden for name in (self.title, *self.parameters[:1], self.within)
        )


def starting_at(values: StartValues) -> Starts:
    """One start; none where the values are empty."""

    def starts(fit: Fit) -> list[Fit]:
        return [fit.vary(start)] if (start := values(fit)) else []

    return starts


def detail(title: str, kind: str, name: str, within: str) -> Candidate:
    """A parameter that comes with a part's own starts, and stays only if the data need it."""
    return Candidate(
        title, kind, (name,), hinted=lambda fit: False, penalty=DETAIL_PENALTY, within=within
    )
