"""The nearly linear avalanche diode of Peterson and Steinbrecher (NASA N72-28242, 1972).

With v the voltage above breakdown, behind RS, and iL the avalanche current:

    v = (LAMBDA/iL) diL/dt + R iL        i = iL - TAU diL/dt + CD dv/dt

LAMBDA, TAU and R may follow iL, as `bias_laws` has it. R iL is then the integral of R over iL.

Its own heat, mostly BV times the bias, raises the breakdown voltage, and so the DC voltage alone.
"""

from collections.abc import Mapping
from typing import ClassVar, NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.circuits import thermal
from extract.circuits.law import Law
from extract.circuits.parameters import REQUIRED, SIGNED, Card, FitBounds, Spec
from extract.circuits.parts import Behaviour, Part, Target, inner_node, voltage
from extract.equations import Coefficients, Equation, Expr, exp, kept_under, maximum, minimum, text
from extract.errors import InputError
from extract.families.avalanche import bias_laws

# In periods: the law keeps only the first order of the drift delay.
MOST_AVALANCHE_DELAY = 0.2
_LONGEST_STEP = 2.0
_CEILING = 30.0
_BIASES = "S-parameters at several bias currents, on both sides of the avalanche resonance"


def _avalanche(x: Expr, c: Coefficients) -> tuple[Expr, ...]:
    amps = exp(kept_under(x, _CEILING))
    flux, delayed, resisted = x, amps, amps
    if "width" in c:
        flux, delayed, resisted = bias_laws.integrals(kept_under(x, _CEILING), c)
    functions = c.ohm * resisted + c.warmer_v, amps, -c.delay_s * delayed, c.flux * flux
    if "kelvin_per_w" not in c:
        return functions
    watts = amps * (c.breakdown_v + c.whole_ohm * amps)
    feedback = maximum(1 - c.kelvin_per_w * c.volts_per_k * amps, 0.1)
    return *functions, c.volts_per_k * minimum(
        c.kelvin_per_w * watts / feedback, thermal.MOST_RISE_K
    )


def _element(meaning: str, unit: str, default: float, *search: float, dc: bool = False) -> Spec:
    low, high, typical = search
    return Spec(meaning, unit, default, FitBounds(low, high, None, typical, remedy=_BIASES), dc=dc)


class Avalanche(Law):
    """The state is ln(iL/1 A), which keeps iL positive."""

    PARAMETERS: ClassVar[Mapping[str, Spec]] = {
        "LAMBDA": _element(
            "avalanche inductance times bias current", "Wb", REQUIRED, 1e-16, 1e-3, 0
        ),
        "TAU": _element("drift delay", "s", 0.0, 0.0, 1e-6, 1e-13),
        "R": _element("space-charge resistance", "ohm", REQUIRED, 1e-4, 1e6, 0, dc=True),
        "CD": _element("depletion capacitance", "F", 0.0, 1e-17, 1e-6, 0),
        "RS": Spec(
            "series resistance",
            "ohm",
            0.0,
            FitBounds(0.0, 1e5, None, 0.1, remedy="S-parameters up to a higher frequency"),
        ),
        "BV": Spec("breakdown voltage, for self-heating", "V", 0.0),
        "TBV1": Spec("temperature coefficient of BV", "1/K", 0.0, above=SIGNED),
        "RTH": Spec("thermal resistance", "K/W", 0.0),
        **bias_laws.PARAMETERS,
    }
    SYMBOL, LEADING = "Zener", ("TAU", "RS", "CD")

    def __init__(
        self, card: Card, temperature_k: float, nominal_k: float, rise_k: float = 0.0
    ) -> None:
        self._card, named = card, bias_laws.coefficients(card)
        card = self.completed(card)
        self._ohm, self.series_ohm, self.shunt_farad = card["R"], card["RS"], card["CD"]
        self.kelvin_per_w, self.hidden_v = card["RTH"], card["BV"]
        self._volts_per_k = card["BV"] * card["TBV1"]
        named |= {"ohm": card["R"], "delay_s": card["TAU"], "flux": card["LAMBDA"]}
        named["warmer_v"] = self._volts_per_k * rise_k
        if card["RTH"]:
            named |= {"kelvin_per_w": card["RTH"], "volts_per_k": self._volts_per_k}
            named |= {"breakdown_v": card["BV"], "whole_ohm": card["R"] + card["RS"]}
        self.equation = Equation(_avalanche, named)

    @classmethod
    def validate(cls, card: Card) -> None:
        super().validate(card)
        bias_laws.validate(card)
        if card.get("RTH") and not card.get("BV"):
            raise InputError("RTH needs BV, since the heat is mostly BV times the bias current")

    def warmed(self, rise_k: float) -> Law:
        return (
            Avalanche({**self._card, "RTH": 0.0}, 0.0, 0.0, rise_k) if self.kelvin_per_w else self
        )

    def weights(self, omega: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        volts, amps = super().weights(omega)
        volts[4:], amps[4:] = omega == 0, 0.0
        return volts, amps

    def parts(self, name: str, nodes: tuple[str, ...], target: Target) -> list[Part]:
        if not self.kelvin_per_w:
            return super().parts(name, nodes, target)
        ends, ohm = (nodes[0], inner_node(name)), max(self.series_ohm, thermal.LEAST_OHM)
        amps = (voltage(*ends) - self._volts_per_k * thermal.rise(name)) / ohm
        watts = (voltage(*nodes) + self.hidden_v) * amps
        bare = Avalanche({**self._card, "RTH": 0.0, "RS": 0.0}, 0.0, 0.0)
        return [
            Behaviour(f"R{name}", ends, text(amps)),
            *thermal.thermal_node(name, self.kelvin_per_w * watts),
            *bare.parts(name, (ends[1], nodes[1]), target),
        ]

    def limit(self, state: FloatArray, proposed: FloatArray) -> FloatArray:
        return np.minimum(proposed, float(state.max()) + _LONGEST_STEP)

    def dc_guess(self, source_v: FloatArray, source_ohm: float) -> FloatArray:
        return np.log(np.maximum(source_v / (source_ohm + self._ohm + self.series_ohm), 1e-12))


FITTED = ("LAMBDA", "TAU", "R", "CD", "RS")


class SmallSignal(NamedTuple):
    """The circuit at one bias: RS in series with Y = 1/(R0 + jw L0) - G0 + jw C0. SI units."""

    L0: float
    G0: float
    R0: float
    C0: float
    RS: float

    @classmethod
    def of(cls, card: Mapping[str, float], bias_a: float) -> "SmallSignal":
        card = bias_laws.at_bias(card, bias_a)
        henry = card["LAMBDA"] / bias_a
        siemens = card["TAU"] / henry
        shrink = 1 + card["R"] * siemens
        return cls(henry / shrink, siemens, card["R"] / shrink, card["CD"], card["RS"])

    def card(self, bias_a: float, *, exact: bool = True) -> dict[str, float]:
        """The law with this admittance at `bias_a`.

        The paper takes TAU = L0 G0, which is low by the factor 1 - R0 G0; `exact=False` follows it.
        """
        shrink = 1 - self.R0 * self.G0
        if min(self.L0, self.R0, bias_a, shrink) <= 0 or min(self) < 0:
            raise InputError("the elements and the bias must be positive, with R0 G0 under 1")
        return {
            "LAMBDA": bias_a * self.L0 / shrink,
            "TAU": self.L0 * self.G0 / (shrink if exact else 1.0),
            "R": self.R0 / shrink,
            "CD": self.C0,
            "RS": self.RS,
        }


ROW = ("I", *SmallSignal._fields)
UNITS = dict(zip(SmallSignal._fields, ("H", "S", "ohm", "F", "ohm"), strict=True))


def from_row(values: dict[str, float], notes: list[str]) -> dict[str, float]:
    exact = bool(values.pop("EXACT", 0))
    heating = {name: values.pop(name) for name in ("BV", "TBV1", "RTH") if name in values}
    if set(values) != set(ROW):
        raise InputError(f"a row of small-signal elements has {', '.join(ROW)} and no more")
    bias_a = values.pop("I")
    card = SmallSignal(**values).card(bias_a, exact=exact)
    if not exact:
        notes.append(
            f"TAU = L0 G0 as Peterson and Steinbrecher take it, {values['R0'] * values['G0']:.1%} "
            "under the value that gives the row's own admittance; EXACT=1 in the card takes that"
        )
    return card | heating
