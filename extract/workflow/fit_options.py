"""The arguments of `fit`, in groups. None leaves a setting to the recipe."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from typing import TYPE_CHECKING, Any

from extract.options import (
    BenchLike,
    BudgetLike,
    Ends,
    Impedance,
    Input,
    Inputs,
    ModelLike,
    Quantity,
    SizeLike,
    Words,
    given,
)

if TYPE_CHECKING:
    from extract.measurements import Bias


@dataclass(frozen=True, kw_only=True)
class ModelOptions:
    device: str | None = None
    mount: str | None = None
    netlist: str | None = None
    start: ModelLike | None = None
    card: str | None = None
    pins: str | Sequence[str] | None = None
    include_from: str | PathLike[str] | None = None
    refit: str | Sequence[str] | None = None
    order: int | None = None
    plain: bool = False
    require: Words = None
    forbid: Words = None
    fix: Mapping[str, Quantity] | None = None
    set: Mapping[str, Quantity] | None = None
    bounds: Mapping[str, tuple[Quantity | None, Quantity | None]] | None = None


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    temperature: Quantity | None = None
    polarity: str | None = None
    fit_harmonics: bool = False
    exclude: Words = None
    keep: Words = None
    file_weights: Mapping[str, Quantity] | None = None
    windows: Mapping[str, Ends | Sequence[Ends]] | None = None
    weights: Mapping[str, float] | None = None
    budget: BudgetLike | None = None
    analyser_power: Quantity | None = None
    tee_resistance: Quantity | None = None
    size: Mapping[str, SizeLike] | None = None


@dataclass(frozen=True, kw_only=True)
class Stated:
    """What the user says of some files, as typed. It overrides what the files say.

    `frequency` is the drive's, or a C-V meter's if `meter_too`.
    """

    kind: str | None = None
    columns: Mapping[str, str | int] | None = None
    units: Mapping[str, str] | None = None
    sense_resistor: Quantity | None = None
    temperature: Quantity | None = None
    bias: "Quantity | Bias | None" = None
    frequency: Quantity | None = None
    second_tone: Quantity | None = None
    power: Quantity | None = None
    harmonic: int | None = None
    attenuation: Quantity | None = None
    cable: Input | None = None
    video_load: Quantity | None = None
    area: Quantity | None = None
    meter_too: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Stated":
        return cls(**{f.name: arguments[f.name] for f in fields(cls) if f.name in arguments})


@dataclass(frozen=True)
class DeembedOptions:
    open_dummy: Input | None = None
    short_dummy: Input | None = None
    thru: Input | None = None
    left_fixture: Input | None = None
    right_fixture: Input | None = None
    port_extension: Quantity | Sequence[Quantity] | None = None


@dataclass(frozen=True, kw_only=True)
class BenchOptions:
    """They override the keys of `bench`."""

    bench: BenchLike | None = None
    bias: "Quantity | Bias | None" = None
    termination: Quantity | None = None
    input_network: Input | None = None
    output_network: Input | None = None
    matching_network: Input | None = None
    source: Impedance | None = None
    load: Impedance | None = None
    gain: Quantity | None = None


@dataclass(frozen=True, kw_only=True)
class CheckOptions:
    tolerance: Quantity | None = None
    orders: Iterable[int] | None = None
    fit_bench: Words = None
    reference: Inputs | None = None


@dataclass(frozen=True, kw_only=True)
class ReportOptions:
    profile: bool = False
    width: Quantity | None = None
    area: Quantity | None = None
    material: Quantity | None = None
    richardson: Quantity | None = None


@dataclass(frozen=True, kw_only=True)
class FitOptions:
    model: ModelOptions = field(default_factory=ModelOptions)
    data: DataOptions = field(default_factory=DataOptions)
    stated: Stated = field(default_factory=Stated)
    deembed: DeembedOptions = field(default_factory=DeembedOptions)
    bench: BenchOptions = field(default_factory=BenchOptions)
    check: CheckOptions = field(default_factory=CheckOptions)
    report: ReportOptions = field(default_factory=ReportOptions)

    def arguments(self) -> dict[str, Any]:
        """Those that were given, by their names in the call."""
        return {n: x for group in vars(self).values() for n, x in given(vars(group)).items()}
