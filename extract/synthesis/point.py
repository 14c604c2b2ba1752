"""A design at one drive, and all that is worked out about it when first asked for."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from extract.analyses import drive as driving
from extract.arrays import FloatArray
from extract.balance import solve
from extract.balance.tuner import reflection_of
from extract.circuits.bench import LOAD, OPEN_OHM, SOURCE, Bench
from extract.circuits.family import family_of
from extract.errors import ExtractError
from extract.synthesis.brief import PORT_NAMES
from extract.synthesis.choice import GivenUp
from extract.synthesis.limits import waveform
from extract.synthesis.neighbours import Neighbours
from extract.synthesis.realisation import current_beside_first
from extract.synthesis.soundness import Sound, borne, output_w
from extract.synthesis.uncertainty import Band, Yield, band_of, yield_of
from extract.units import format_temperature, format_value

# A limit that the design comes this near is said to hold it back.
_BINDING = 0.99
# Few junctions are rated beyond this (150 C).
_HOT_K = 423.15
# A design is touchy if one small error of a termination costs more than this (dB).
_TOUCHY_DB = 1.0
# With no least efficiency given, a device passes within this much of the design's (dB).
_USUAL_SHORTFALL_DB = 1.0
_DRIVES_DB = np.arange(-20.0, 3.1, 1.0)


class Termination(NamedTuple):
    """The impedance at one harmonic and port. It is infinite for an open.

    `loss_db` is the most that an error of about 2 % in it costs; see docs/design.md.
    """

    harmonic: int
    port: str
    role: str
    ohm: complex
    reflection: complex
    loss_db: float | None

    def to_dict(self) -> dict[str, Any]:
        return {
            "harmonic": self.harmonic,
            "port": self.port,
            "role": self.role,
            "resistance_ohm": self.ohm.real,
            "reactance_ohm": self.ohm.imag,
            "reflection_re": self.reflection.real,
            "reflection_im": self.reflection.imag,
            "loss_db": self.loss_db,
        }


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """`efficiency` is the output over the available input. Volts and amperes are anode-positive."""

    _sound: Sound = field(repr=False)
    given_up: GivenUp | None = None
    _devices: Sequence[Mapping[str, float]] = field(default=(), repr=False)
    _least_efficiency: float | None = field(default=None, repr=False)

    @property
    def frequency_hz(self) -> float:
        return self._sound.drive.frequency_hz

    @property
    def input_dbm(self) -> float:
        return self._sound.drive.input_dbm

    @property
    def efficiency(self) -> float:
        return self._sound.efficiency

    @property
    def output_dbm(self) -> float:
        return self.input_dbm + 10 * math.log10(self.efficiency)

    @property
    def bench(self) -> Bench:
        return self._sound.sweep.driven.bench

    @cached_property
    def operating(self) -> dict[str, float | None]:
        """The bias that is applied, and what the first junction then bears.

        `bias_ohm` is the resistor of a self-set bias, and `load_ohm` a rectifier's load.
        """
        sound, steady = self._sound, self._sound.sweep[0]
        kind, bias, volts = sound.brief.bias.kind, sound.setting.bias, self.waveforms[1]
        keys = {"voltage": "bias_v", "current": "bias_a", "resistor": "bias_ohm"}
        found: dict[str, float | None] = dict.fromkeys([*keys.values(), "load_ohm", "output_v"])
        found[keys[kind] if sound.brief.harmonic else "load_ohm"] = bias
        if not sound.brief.harmonic:
            found["output_v"] = math.sqrt(self.efficiency * sound.drive.watts * bias)
        junction_k = sound.brief.ambient_k + float(steady.driven.rise_k.max())
        return found | {
            "dc_voltage_v": float(steady.device_voltage[0, 0].real),
            "dc_current_a": float(steady.device_current[0, 0].real),
            "lowest_v": float(volts.min()),
            "highest_v": float(volts.max()),
            "junction_k": junction_k if steady.driven.kelvin_per_w.any() else None,
        }

    @cached_property
    def waveforms(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The time (s), the first junction's volts, and the amperes in it and beside it."""
        steady = self._sound.sweep[0]
        volts, amps = waveform(steady.device_voltage[0]), waveform(current_beside_first(steady))
        return np.arange(volts.size) / (volts.size * self.frequency_hz), volts, amps

    @cached_property
    def terminations(self) -> tuple[Termination, ...]:
        brief, found = self._sound.brief, []
        for port, ohms in enumerate(brief.ohms(self._sound.setting)):
            for harmonic, ohm in ohms.items():
                place = harmonic, port
                roles = {
                    "input": place == (1, SOURCE),
                    "output": place == brief.output,
                    "held": place in brief.held,
                    "filter": harmonic in (1, brief.harmonic),
                    "idler": True,
                }
                role = next(name for name, applies in roles.items() if applies)
                shown = complex(math.inf, math.inf) if ohm == OPEN_OHM else ohm
                loss_db = self._neighbours.termination_loss_db(place)
                name = PORT_NAMES[port]
                found.append(Termination(harmonic, name, role, shown, reflection_of(ohm), loss_db))
        return tuple(sorted(found, key=lambda own: own.harmonic))

    @cached_property
    def bias_loss_db(self) -> float | None:
        """The most that an error of 5 % in the bias or the DC load costs; of a voltage, 20 mV or
        more.
        """
        return self._neighbours.bias_loss_db()

    @cached_property
    def power_w(self) -> dict[str, float]:
        """Where the available power goes. `bias` is negative if the supply adds to it."""
        brief, steady = self._sound.brief, self._sound.sweep[0]
        into = steady.power_w(steady.terminal_voltage, steady.terminal_current)
        available, output = self._sound.drive.watts, self.efficiency * self._sound.drive.watts
        # A one-port's reflection leaves by the circulator.
        is_circulated = steady.driven.circuit.mount == "one-port"
        taken = float(into[SOURCE, 1] + is_circulated * into[LOAD, 1])
        at_dc, at_rf = -float(into[:, 0].sum()), taken - float(into[:, 1:].sum())
        devices = float(steady.power_w(steady.device_voltage, steady.device_current).sum())
        amps = steady.device_current
        squares = steady.power_w(amps, amps).sum(axis=1)
        series = float(squares @ [law.series_ohm for law in steady.driven.laws])
        return {
            "output": output,
            "reflected": available - taken,
            "series_resistance": series,
            "junction": devices - series,
            "mount": taken - at_rf - at_dc - devices,
            "terminations": at_rf - output * bool(brief.harmonic),
            "bias": at_dc - output * (not brief.harmonic),
        }

    @cached_property
    def band(self) -> Band | None:
        """From the model's errors; None if it has none."""
        return band_of(self._sound)

    @cached_property
    def production_yield(self) -> Yield | None:
        """None without statistics."""
        least = self._least_efficiency or self.efficiency * 10 ** (-_USUAL_SHORTFALL_DB / 10)
        return yield_of(self._sound, self._devices, least) if self._devices else None

    @cached_property
    def binding(self) -> tuple[str, ...]:
        """The device's limits that hold the design back."""
        steady = self._sound.sweep[0]
        near = (own.text for own in self._sound.ratings if borne(own, steady) > _BINDING)
        return tuple(dict.fromkeys(near))

    @cached_property
    def extrapolated(self) -> bool:
        """Whether the swing leaves the range of the model's data, or of its law."""
        return any(driving.swing(self._sound.brief.model, self._sound.sweep))

    @cached_property
    def against_drive(self) -> tuple[FloatArray, FloatArray]:
        """The input and the output (dBm) with the design left as it is."""
        sweep = self._sound.sweep
        for drives_db in (_DRIVES_DB, _DRIVES_DB[_DRIVES_DB <= 0]):
            try:
                levels = self.input_dbm + drives_db
                lines = [(self._sound.brief.harmonic,)]
                swept = solve(sweep.driven, sweep.driven.emf(levels), lines, thorough=False)
            except ExtractError:
                continue
            return levels, 30 + 10 * np.log10(output_w(self._sound.brief, swept) + 1e-300)
        return np.array([self.input_dbm]), np.array([self.output_dbm])

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return (*self._cautions(), *driving.cautions(self._sound.brief.model, self._sound.sweep))

    def to_dict(self) -> dict[str, Any]:
        band, passing = self.band, self.production_yield
        rest_ohm = self._sound.brief.rest_ohm
        return {
            "efficiency": self.efficiency,
            "output_dbm": self.output_dbm,
            "frequency_hz": self.frequency_hz,
            "input_dbm": self.input_dbm,
            **self.operating,
            "terminations": [own.to_dict() for own in self.terminations],
            "rest_ohm": None if rest_ohm == OPEN_OHM else rest_ohm.real,
            "bias_loss_db": self.bias_loss_db,
            "power_w": self.power_w,
            "limited_by": list(self.binding),
            "extrapolated": self.extrapolated,
            "given_up": self.given_up and self.given_up._asdict(),
            "efficiency_stderr": band and band.stderr,
            "efficiency_band": band and [band.low, band.high],
            "error_shares": [own._asdict() for own in band.shares] if band else [],
            "yield": passing
            and {k: x for k, x in asdict(passing).items() if k != "efficiencies"}
            | {"stderr": passing.stderr, "devices": passing.efficiencies.size},
        }

    @cached_property
    def _neighbours(self) -> Neighbours:
        return Neighbours(self._sound)

    def _cautions(self) -> Iterator[str]:
        sound, operating = self._sound, self.operating
        if self.given_up:
            yield (
                f"another setting reaches {100 * self.given_up.efficiency:.3g} %, but "
                f"{self.given_up.reason}. This is the best sound one that was found"
            )
        family, lowest_v = family_of(sound.brief.model.device), operating["lowest_v"] or 0.0
        is_unrated = not any(own.kind == "peak" for own in sound.ratings)
        if is_unrated and family.polarity == "one-way" and family.follows_curves and lowest_v < 0:
            yield (
                "the model has no breakdown voltage, so nothing limits the swing, which reaches "
                f"{format_value(lowest_v, 'V', 3)}. If the diode cannot bear that, give "
                "--max-reverse"
            )
        if (kelvin := operating["junction_k"] or 0.0) > _HOT_K:
            yield f"the junction runs at {format_temperature(kelvin)}; see --max-temperature"
        if (supplied := -self.power_w["bias"]) > 0.1 * sound.drive.watts:
            yield (
                f"the bias supply adds {format_value(supplied, 'W', 3)}, which the efficiency does "
                "not count"
            )
        touchy = max(self.terminations, key=lambda own: own.loss_db or 0.0)
        if (touchy.loss_db or 0.0) > _TOUCHY_DB:
            yield (
                f"the design is touchy: an error of 2 % in the {touchy.port}'s impedance at "
                f"{touchy.harmonic}f costs {touchy.loss_db:.1f} dB. --max-reflection or --idler-q "
                "gives a broader one"
            )
        if self.band and self.band.lost > 0.025:
            yield (
                f"{100 * self.band.lost:.0f} % of the diodes that the model's errors allow have no "
                "steady state here, and the band leaves them out"
            )
