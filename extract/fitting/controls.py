"""The user's say in a fit, in SI units, with voltages anode-positive."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from extract import registry
from extract.budget import IDEAL, Budget
from extract.circuits.circuit import Mount
from extract.circuits.family import Family, family_of
from extract.circuits.model import Model
from extract.circuits.own_netlist import OwnNetlist
from extract.measurements.sizes import Size

Span = tuple[float, float]
FINAL = "final"


class FileControls(NamedTuple):
    """For one measurement: the `excluded` ranges of what it sweeps (V or Hz), a `weight` on its
    squared residuals, and whether to `keep` all of it although it looks like an outlier.
    """

    excluded: tuple[Span, ...] = ()
    weight: float = 1.0
    keep: bool = False


class Stage(NamedTuple):
    """Where the search ended for one kind of data: the titles of the parts, and the values."""

    parts: Sequence[str]
    fitted: Mapping[str, float]
    held: Mapping[str, float]
    # Each dataset's `noise_state`.
    noise: Sequence[Sequence[float]] = ()


class Contradiction(NamedTuple):
    """What a `kind` of data say against the `held` values, and whether that is `beyond_errors`."""

    held: Mapping[str, float]
    kind: str
    message: str
    advice: str
    beyond_errors: bool


class Replay(NamedTuple):
    """The outcome of an earlier search, so that a fit can go there without one.

    `stages` are by kind of data, with the finished fit under FINAL, and
    `outliers` names the sweeps that were left out. `ties` has,
    for each part that was nearly decided the other way, how far that would move the values.
    """

    stages: Mapping[str, Stage]
    outliers: Sequence[str]
    ties: Mapping[str, Mapping[str, float]]
    contradiction: Contradiction | None = None


@dataclass(frozen=True, kw_only=True)
class Controls:
    # The model. `start` gives one to start from, in a mount, and `refit` its parameters to fit.
    device: str = field(default_factory=registry.default)
    mount: Mount | None = None
    netlist: OwnNetlist | None = None
    start: Callable[[Mount | None], Model] | None = None
    refit: tuple[str, ...] = ()
    # Of a polynomial device's capacitance; None leaves it to the data.
    order: int | None = None

    # Its parameters, by name.
    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, Span] = field(default_factory=dict)
    starts: Mapping[str, float] = field(default_factory=dict)

    # Its optional parts, each by its title or its leading parameter. `plain` forbids every part
    # of the device that is not asked for.
    required: Collection[str] = ()
    forbidden: Collection[str] = ()
    plain: bool = False
    replay: Replay | None = None

    # The data. `windows` has the keys iv, cv, bias (all V), frequency and cv_frequency (Hz),
    # `weights` the kinds of measurement, and `files` the measurements' names.
    windows: Mapping[str, Sequence[Span]] = field(default_factory=dict)
    weights: Mapping[str, float] = field(default_factory=dict)
    files: Mapping[str, FileControls] = field(default_factory=dict)
    # Each measurement's, where there are several. The first is the reference.
    sizes: Mapping[str, Size] = field(default_factory=dict)
    budget: Budget = IDEAL
    # None leaves the polarity to the data.
    reversed_polarity: bool | None = None
    # The columns whose units the user gave; and whether a temperature came "bare" or with a "unit".
    stated_units: Collection[str] = ()
    temperature_given: Literal["", "bare", "unit"] = ""

    # The network analyser's available power, and the DC resistance between the bias source and the
    # device. None where the user did not give them.
    analyser_power_dbm: float | None = None
    tee_ohm: float | None = None

    # For the doping and the barrier.
    area_m2: float | None = None
    permittivity: float | None = None
    material_doubt: str = ""
    richardson_a_per_m2k2: float | None = None
    # The material's, for want of the user's own.
    usual_richardson_a_per_m2k2: float | None = None

    @property
    def family(self) -> Family:
        return family_of(self.device)

    @property
    def stated_mount(self) -> Mount | None:
        return self.mount or (self.netlist.mount if self.netlist else None)

    def mentions(self, name: str) -> bool:
        """Whether the user fixed, bounded or started this parameter."""
        return name in self.fixed or name in self.bounds or name in self.starts

    def requires(self, name: str) -> bool:
        """Whether the user asked for the part with this leading parameter."""
        return name in self.required or self.mentions(name)

    def file(self, name: str) -> FileControls:
        return self.files.get(name, FileControls())

    def is_scaled(self, name: str) -> bool:
        """Whether this measurement is of another size than the reference."""
        return name in self.sizes and self.sizes[name] != next(iter(self.sizes.values()))

    def weight(self, kind: str, name: str = "") -> float:
        """The factor on the squared residuals of one measurement."""
        return self.weights.get(kind, 1.0) * self.file(name).weight
