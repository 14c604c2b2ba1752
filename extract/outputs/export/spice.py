"""SPICE subcircuits. The ngspice dialect is model.lib."""

import math
import re
from collections.abc import Iterator

from extract.circuits.elements import GROUND, Coupling, Line, Lumped, Value, resolve
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.circuits.parts import CELSIUS, Behaviour, Drop, Junction, Level, Part, Resistor
from extract.circuits.statistics import Statistics
from extract.circuits.varying import is_present, least, usual
from extract.equations import Expr, either, symbol, text
from extract.outputs.export import parts
from extract.units import ZERO_CELSIUS_K, thermal_voltage

_LEAST_SATURATION_A, _LEAST_ENERGY_EV = 1e-27, 0.1
_SCALED_BY_AREA = ("IS", "ISR", "IKF", "CJO")
_MISREAD = {"ngspice": (), "xyce": ("IKF",), "ltspice": ("IKF", "ISR")}
# Xyce stores no charge at all, TT's neither, in a diode with no CJO.
_TOKEN_CJO = 1e-21
_LEVEL_OHM = 50.0
# ngspice stops once a step is under a thousandth of each node's voltage; with some margin.
_LEAST_STEP_SHARE = 5e-3
_GMIN = "Simulators add GMIN (1 pS) to each junction: lower it for currents under 10 nA."
_SILENT = "B sources make no noise in SPICE, so a noise analysis of this model may read too low."
_HELD = (
    "temp= holds each diode there; without it your simulator extrapolates by its own EG and XTI."
)


def model_to_spice(
    model: Model, dialect: str = "ngspice", statistics: Statistics | None = None
) -> str:
    """For ngspice, ltspice or xyce. With `statistics`, each run of ngspice draws new values."""
    remarks = list(parts.remarks(model))
    subcircuits = list(
        parts.subcircuits(model, misreads=_MISREAD[dialect], senses=True, statistics=statistics)
    )
    if any(isinstance(part, Junction) for part in subcircuits[0].parts):
        remarks += [_GMIN] if family_of(model.device).follows_temperature(model) else [_HELD, _GMIN]
    if any(isinstance(part, Behaviour) and part.current for part in subcircuits[0].parts):
        remarks.append(_SILENT)
    lines = [line for remark in remarks for line in parts.comment(remark, "*")]
    lines += ["", *statistics.spice_lines()] if statistics else []
    for name, pins, about, own, settings, definitions in subcircuits:
        defaults = "".join(f" {key}={value:.10g}" for key, value in settings.items())
        defaults = f" params:{defaults}" * bool(defaults)
        lines += ["", f"* {about}", f".subckt {name} {' '.join(pins)}{defaults}"]
        lines += [f".param {key}={_braced(own, dialect)}" for key, own in definitions.items()]
        lines += [line for part in own for line in _lines(part, model, dialect)]
        lines.append(f".ends {name}")
    return parts.joined(lines, "*")


def _lines(part: Part, model: Model, dialect: str) -> Iterator[str]:
    nodes = " ".join(part.nodes)
    if isinstance(part, Lumped) and part.value == 0 and part.kind == "R":
        # ngspice would turn zero ohms into a milliohm.
        yield f"V{part.name} {nodes} 0"
    elif isinstance(part, Resistor):
        yield from _resistor(part, part.nominal_k - ZERO_CELSIUS_K, dialect)
    elif isinstance(part, Lumped):
        # LTspice would give a coil a milliohm.
        lossless = " Rser=0" * (part.kind == "L" and dialect == "ltspice")
        value = _setting(part.value, dialect)
        yield f"{_designator(part.kind, part.name)} {nodes} {value}{lossless}"
    elif isinstance(part, Line):
        first, second, common, *_ = *part.nodes, GROUND
        ports = f"{first} {common} {second} {common}"
        ohm, delay = (_setting(own, dialect) for own in (part.impedance_ohm, part.delay_s))
        yield f"{_designator('T', part.name)} {ports} Z0={ohm} TD={delay}"
    elif isinstance(part, Coupling):
        coils = " ".join(_designator("L", name) for name in part.coils)
        yield f"{_designator('K', part.name)} {coils} {part.factor:.10g}"
    elif isinstance(part, Level) and dialect == "ngspice":
        # A model's value is worked out once, and a source's at every step. It must be positive,
        # and keeps six digits.
        name, ohm = part.name, _expression(part.volts, dialect).strip("'")
        yield f"I{name} {' '.join(part.nodes[::-1])} 1"
        yield f"R{name} {part.nodes[0]} {name}_r {name}_model noisy=0"
        yield f"V{name} {part.nodes[1]} {name}_r {_LEVEL_OHM:g}"
        yield f".model {name}_model R(R={{max({_LEVEL_OHM:g}+({ohm}),1)}})"
    elif isinstance(part, Drop | Level):
        yield f"B{part.name} {nodes} V={_expression(part.volts, dialect)}"
    elif isinstance(part, Behaviour):
        if part.current:
            yield f"B{part.name} {nodes} I={_expression(part.current, dialect)}"
        if part.charge:
            own = f"V({','.join(part.nodes)})"
            charge = part.charge.replace(own, "x") if dialect == "ltspice" else part.charge
            yield f"CQ{part.name} {nodes} Q={_expression(charge, dialect)}"
    else:
        yield from _diode(part, model, dialect)


def _expression(written: str, dialect: str) -> str:
    # ngspice would take the slope by the ground's voltage too.
    written = re.sub(r"(V\(\w+),0\)", r"\1)", written)
    if dialect != "ngspice":
        written = written.replace(CELSIUS, "temp")
        return f"{{{written}}}" if dialect == "xyce" else _with_ifs(written)
    # In its PSpice mode, which KiCad starts it in, exp() goes on as a straight line past 14.
    written = re.sub(r"\bexp\((?!-abs)", f"pow({math.e!r},", written)
    return f"'{written.replace(CELSIUS, 'temper')}'"


def _with_ifs(text: str) -> str:
    """LTspice has if(a,b,c) for (a ? b : c)."""
    letters, opened = list(text), []
    for k, letter in enumerate(text):
        if letter == "(":
            opened.append(k)
        elif letter == ")":
            opened.pop()
        elif letter in "?:":
            letters[k], letters[opened[-1]] = ",", "if("
    return "".join(letters).replace(" , ", ",")


def _resistor(part: Resistor, celsius: float, dialect: str) -> Iterator[str]:
    start, (first, second) = f"{part.name} {' '.join(part.nodes)}", part.slopes
    ohm = resolve(part.value, {})
    if dialect == "ltspice":
        # Its resistors have no TNOM, so the same law is stated from 27 C.
        warming = 27 - celsius
        growth = 1 + (first + second * warming) * warming
        first, second = (first + 2 * second * warming) / growth, second / growth
        ohm *= growth
    value, tc1, tc2 = (_setting(own, dialect) for own in (ohm, first, second))
    if dialect == "ltspice":
        yield f"{start} {value} tc1={tc1} tc2={tc2}"
    else:
        yield f"{start} {part.name}_model {value}"
        yield f".model {part.name}_model R(TC1={tc1} TC2={tc2} TNOM={celsius:.6g})"


def _diode(part: Junction, model: Model, dialect: str) -> Iterator[str]:
    name, card, options = _designator("D", part.name), dict(part.card), ""
    if dialect == "xyce" and is_present(card.get("TT", 0)) and not is_present(card.get("CJO", 0)):
        card["CJO"] = _TOKEN_CJO
    if dialect == "ngspice" and (area := part.least_a / _LEAST_SATURATION_A) < 1:
        yield "* ngspice raises IS to 1e-28, so the card is scaled up and the area down."
        factors = {"RS": area} | dict.fromkeys(_SCALED_BY_AREA, 1 / area)
        card = {key: value * factors.get(key, 1.0) for key, value in card.items()}
        options = f" area={area:.10g}"
    if not family_of(model.device).follows_temperature(model):
        options += f" temp={model.temperature_k - ZERO_CELSIUS_K:.6g}"
    elif dialect == "ngspice" and least([card.get("EG", 1.11)]) < _LEAST_ENERGY_EV:
        lack = _LEAST_ENERGY_EV - card["EG"]
        yield "* ngspice raises EG to 0.1, so the saturation currents take the difference out."
        kelvin = either.as_number(symbol(CELSIUS) + ZERO_CELSIUS_K)
        e_folds = lack * (1 / thermal_voltage(kelvin) - 1 / thermal_voltage(part.nominal_k))
        card = {"IS": 1e-14, **card, "EG": _LEAST_ENERGY_EV}
        for amps, ideality in (("IS", card.get("N", 1.0)), ("ISR", card.get("NR", 2.0))):
            card |= {amps: card[amps] * either.exp(e_folds / ideality)} if amps in card else {}
    yield f"{name} {' '.join(part.nodes)} {name}_model{options}"
    yield card_line(f"{name}_model", card, part.nominal_k, dialect)
    step_v = usual(card.get("NBV", card.get("N", 1.0))) * thermal_voltage(part.nominal_k)
    if dialect == "ngspice" and step_v < _LEAST_STEP_SHARE * usual(card.get("BV", 0.0)):
        yield "* This node carries nothing. It keeps ngspice from stopping short in breakdown."
        yield f"B{name}_watch {name}_watch 0 V='V({','.join(part.nodes)})+{card['BV']:.10g}'"


def card_line(name: str, card: dict[str, float], nominal_k: float, dialect: str = "ngspice") -> str:
    celsius = f"{nominal_k - ZERO_CELSIUS_K:.6g}"
    if dialect != "ngspice":
        card = parts.with_breakdown_defaults(card)
        card = {"TRS1" if key == "TRS" else key: value for key, value in card.items()}
    elif "BV" in card:
        card = {**card, "IBV": card.get("IBV", 1e-3)}
    texts = {key: _setting(value, dialect) for key, value in card.items()}
    if dialect == "ngspice":
        texts = {key: own for key, own in texts.items() if key not in ("TBV1", "TBV2")}
        texts |= _warming_breakdown(card, celsius) if "BV" in card else {}
    settings = " ".join(f"{key}={own}" for key, own in (texts | {"TNOM": celsius}).items())
    return f".model {name} D({settings})"


def _setting(value: Value | Expr, dialect: str) -> str:
    return _braced(text(value) or "0", dialect) if isinstance(value, Expr) else f"{value:.10g}"


def _braced(formula: str, dialect: str) -> str:
    return "{" + _expression(formula, dialect).strip("{'}") + "}"


def _warming_breakdown(card: dict[str, float], celsius: str) -> dict[str, str]:
    """ngspice has only a first coefficient, TCV, in volts and of the other sign."""
    first, second = card.get("TBV1", 0.0), card.get("TBV2", 0.0)
    if not second:
        return {"TCV": _setting(-first * card["BV"], "ngspice")} if first else {}
    warming = f"(temper-({celsius}))"
    return {"BV": f"{{{card['BV']:.10g}*(1+({first:.10g}+({second:.10g})*{warming})*{warming})}}"}


def _designator(letter: str, name: str) -> str:
    return name if name.upper().startswith(letter) else letter + name
