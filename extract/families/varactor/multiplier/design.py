"""An optimum multiplier in ohms, henries and watts, and the bench that realises it."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from extract.analyses import drive
from extract.balance import level_dbm, solve
from extract.circuits.bench import OPEN_OHM, Bench, Termination
from extract.circuits.model import Model
from extract.circuits.mounts import remount
from extract.errors import ConvergenceError
from extract.families.varactor.multiplier.junction import Junction
from extract.families.varactor.multiplier.waveform import Operation
from extract.measurements import Bias
from extract.units import format_value

# Harmonic balance of the whole model may fall this far short of the theory without remark.
_AGREES = 0.05
# Overdrive needs the stored charge to outlive this many radians of the input.
_LEAST_STORAGE = 10.0


@dataclass(frozen=True, kw_only=True)
class Design:
    """SI units; the bias is anode-positive, and `unit_w` is (VB - phi)^2/Rs.

    `inductance_h` tunes each harmonic, in series with the diode and beyond its own inductance.
    `balanced_efficiency` is the whole model's on the design's bench, by harmonic balance; None
    where that could not be found.
    """

    frequency_hz: float
    output_frequency_hz: float
    cutoff_hz: float
    efficiency: float
    input_w: float
    output_w: float
    dissipated_w: float
    bias_v: float
    breakdown_v: float
    input_ohm: float
    load_ohm: float
    idler_ohm: float
    inductance_h: dict[int, float]
    unit_w: float
    balanced_efficiency: float | None = None

    @property
    def frequency_ratio(self) -> float:
        return self.frequency_hz / self.cutoff_hz

    @property
    def input_dbm(self) -> float:
        return 30 + 10 * math.log10(self.input_w)

    def impedances(self) -> dict[int, complex]:
        """What the diode must see at the input, each idler and the output; open at the rest."""
        first, *idlers, _ = self.inductance_h
        ohms = [self.input_ohm, *[self.idler_ohm] * len(idlers), self.load_ohm]
        omega = 2 * math.pi * self.frequency_hz / first
        pairs = zip(self.inductance_h.items(), ohms, strict=True)
        return {k: complex(ohm, k * omega * henry) for (k, henry), ohm in pairs}

    def bench(self) -> Bench | None:
        """For a shunt mount. A rational ratio has none, since its input is a harmonic itself."""
        (first, source), *others = self.impedances().items()
        if first != 1:
            return None
        return Bench(
            bias=Bias("voltage", self.bias_v),
            source=Termination(OPEN_OHM, {1: source}),
            load=Termination(OPEN_OHM, dict(others)),
        )

    def to_dict(self) -> dict[str, Any]:
        henries = {str(k): value for k, value in self.inductance_h.items()}
        return asdict(self) | {"input_dbm": self.input_dbm, "inductance_h": henries}


def design_of(operation: Operation, junction: Junction, hertz: float, loss_factor: float) -> Design:
    own, ohm, span_v = (
        operation.multiplier,
        junction.series_ohm,
        junction.contact_v - junction.breakdown_v,
    )
    efficiency = operation.efficiency**loss_factor
    input_w = (operation.output + operation.dissipated) * span_v**2 / ohm
    henries = operation.elastances / (
        junction.least_farad * (2 * np.pi * hertz * own.multiples) ** 2
    )
    return Design(
        frequency_hz=hertz,
        output_frequency_hz=hertz * float(own.multiples[-1]),
        cutoff_hz=junction.cutoff_hz,
        efficiency=efficiency,
        input_w=input_w,
        unit_w=span_v**2 / ohm,
        output_w=input_w * efficiency,
        dissipated_w=input_w * (1 - efficiency),
        bias_v=junction.contact_v - operation.bias * span_v,
        breakdown_v=junction.breakdown_v,
        input_ohm=ohm * operation.input_resistance / operation.frequency,
        load_ohm=ohm * operation.load / operation.frequency,
        idler_ohm=ohm * float(own.losses.max() - 1),
        inductance_h=dict(zip(own.scheme, (henries - junction.series_henry).tolist(), strict=True)),
    )


def balanced(design: Design, model: Model) -> tuple[Design, list[str]]:
    """The design with its efficiency by harmonic balance, and what that solve warns of."""
    if (bench := design.bench()) is None:
        return design, [
            "harmonic balance has no subharmonics, so this design was not checked by it"
        ]
    mounted = replace(model, circuit=remount(model.circuit, "shunt"))
    driven = drive.driven_model(mounted, bench, (design.frequency_hz,))
    try:
        sweep = solve(driven, driven.emf(design.input_dbm), [(max(design.inductance_h),)])
    except ConvergenceError as error:
        return design, [f"the design was not confirmed: {error}"]
    efficiency = 10 ** (float(level_dbm(sweep.load_waves)[0, 0] - design.input_dbm) / 10)
    warnings = list(sweep.warnings)
    if abs(efficiency / design.efficiency - 1) > _AGREES:
        warnings.append(
            f"on this bench the whole model gives an efficiency of {efficiency:.1%}, not "
            f"{design.efficiency:.1%}: unlike the theory's junction it conducts forward and in "
            "breakdown. Try a lower drive or --breakdown"
        )
    return replace(design, balanced_efficiency=efficiency), warnings


def design_cautions(
    operation: Operation, junction: Junction, model: Model, hertz: float
) -> Iterator[str]:
    own, omega = operation.multiplier, 2 * np.pi * hertz
    storage_s = model.values.get("TT", 0.0) + model.values.get("TAU", 0.0)
    if own.drive > 1 and omega * storage_s < _LEAST_STORAGE:
        yield (
            "a drive above 1 needs forward charge to be stored without loss, and this model's "
            "lifetime is too short for that at this frequency: it would rectify instead"
        )
    # Pumped elastance shows as a negative resistance, |S1|/w, at half the input frequency.
    charge = operation.charge
    slope = (own.law.voltage(charge) - own.law.voltage(charge - 1e-4)) / 1e-4
    swing = abs(np.fft.rfft(slope, norm="forward")[own.scheme[0]]) * own.law.capacitance
    needed_ohm = 2 * swing / (junction.least_farad * omega) - junction.series_ohm
    if needed_ohm > 0 and own.scheme[0] not in (2 * k for k in own.scheme):
        mean_ohm = 2 * slope.mean() * own.law.capacitance / (junction.least_farad * omega)
        yield (
            f"parametric instability is possible: at {format_value(hertz / 2, 'Hz')} your circuit "
            f"must not come within {format_value(needed_ohm + junction.series_ohm, 'ohm', 3)} of "
            f"{-junction.series_ohm:.3g}+{mean_ohm:.3g}j ohm, or it oscillates at half the input"
        )
