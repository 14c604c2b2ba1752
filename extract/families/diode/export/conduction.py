"""An exported junction's current: the simulator's diodes, or a source that corrects theirs."""

import math
from dataclasses import replace

from extract.circuits.parameters import Card
from extract.circuits.parts import Behaviour, Junction, Part, sensed, voltage
from extract.circuits.varying import least, settled
from extract.equations import (
    Coefficients,
    Expr,
    either,
    expm1,
    maximum,
    minimum,
    replaced,
    text,
    where,
)
from extract.equations.expression import fold
from extract.families.diode.effects import barrier_spread, sidewall, temperature
from extract.families.diode.effects.conduction import bare_junction, shockley
from extract.families.diode.equation import NATIVE, coefficients, flow_at
from extract.families.diode.export.spelling import Spelling

_NOT_CONDUCTION = ("RS", "TRS", "TRS2", "CJO", "FC")
_BREAKDOWN = ("BV", "IBV", "NBV", "TBV1", "TBV2")
# No junction carries this, so past its voltage a correction need not go on growing.
_MOST_A = 1e6
_AMPS_PER_V = 1e-3


def conduction_parts(spelling: Spelling, ends: tuple[str, ...]) -> list[Part]:
    """With the stored charge, which follows the current."""
    name, card, misreads = spelling.name, spelling.law.whole, spelling.target.misreads
    own_width = spelling.has_own_width or bool(card["ISR"] and ("ISR" in misreads or card["SIGB"]))
    own_knee = bool(card["IKF"] and (own_width or card["JSW"] or "IKF" in misreads))
    is_corrected = own_width or own_knee or any(card[key] for key in ("BL1", "BL2", "IKR"))
    gone = {
        *_NOT_CONDUCTION,
        *["ISR", "NR"] * own_width,
        *["IKF"] * own_knee,
        *["TT"] * is_corrected,
    }
    gone |= {"VJ", "M"} if own_width or not card["ISR"] else set()
    main = {key: x for key, x in spelling.law.card.items() if key in NATIVE and key not in gone}
    main |= {"EG": card["EG"]} if card["RTH"] else {}
    cards = {"": main} | _further_cards(spelling, main, own_width)
    junctions = {
        key: Junction(name + key, ends, own, spelling.least_a(own), spelling.heat.nominal_k)
        for key, own in cards.items()
    }
    # What the simulator's own diode has is not spelt out as well.
    native = ("recombining_a",) * (not own_width) + ("knee_a",) * (not own_knee)
    named = {key: x for key, x in spelling.coefficients.items() if key not in native}
    parts = _extra(spelling, Coefficients(named), ends)
    if card["SIGB"]:
        junctions[""] = _with_spread(junctions[""], spelling)
    if not is_corrected:
        return [*junctions.values(), *parts]
    aside, amps = _corrected(spelling, named, junctions, ends)
    if card["TT"]:
        amps = spelling.stages.held(amps / _AMPS_PER_V) * _AMPS_PER_V
    return [*aside, Behaviour(name, ends, text(amps), text(card["TT"] * amps)), *parts]


def _with_spread(junction: Junction, spelling: Spelling) -> Junction:
    """Its IS and N follow the temperature by our law, and the simulator's own does nothing."""
    card, heat = spelling.law.whole, spelling.heat
    own = {"IS": barrier_spread.coefficients(card, heat, {})["amps"], "EG": 0.0, "XTI": 0.0}
    own |= {"N": barrier_spread.ideality(card, heat)} | {"NBV": card["NBV"]}
    least_a = least(
        barrier_spread.coefficients(card, heat._replace(kelvin=kelvin), {})["amps"]
        for kelvin in spelling.target.kelvins
    )
    return replace(junction, card={**junction.card, **own}, least_a=least_a)


def _further_cards(spelling: Spelling, main: Card, own_width: bool) -> dict[str, Card]:
    card, cards = spelling.law.whole, dict[str, Card]()
    if own_width:
        cards["_rec"] = {"IS": card["ISR"], "N": card["NR"], "EG": card["EG"], "XTI": card["XTI"]}
    if card["JSW"]:
        ideality, unlike = card["NS"] or card["N"], 1.0 if card["NS"] else card["N"]
        side = {"IS": card["JSW"], "N": ideality, "EG": unlike * card["EG"]}
        side |= {"XTI": unlike * card["XTI"]} | {key: main[key] for key in ("TT",) if key in main}
        if card["BV"] < math.inf:
            # With the same IBV over IS, it breaks down where the junction does.
            junction_a = coefficients(card, spelling.heat)["amps"]
            ratio = temperature.current(side, "IS", "N", spelling.heat) / junction_a
            side |= {key: card[key] for key in _BREAKDOWN if card[key]}
            side["IBV"] = card["IBV"] * ratio
        cards["_side"] = side
    return cards


def _junction_v(spelling: Spelling, ends: tuple[str, ...]) -> Expr:
    """Held within what a junction can reach, since a simulator's first steps go far beyond."""
    card, law = spelling.law.whole, spelling.law
    most_v = settled(card["N"] * law.heat.vt * either.log(_MOST_A / card["IS"]) + card["EG"])
    v = minimum(voltage(*ends), most_v)
    return spelling.stages.held(maximum(v, -2 * card["BV"] - 10) if card["BV"] < math.inf else v)


def _short(spelling: Spelling, amps: Expr) -> Expr:
    """Without the tangents that carry a mild exponential on, far beyond any real voltage."""
    tangents = dict[Expr, Expr]()

    def find(node: Expr, _: list[None]) -> None:
        if node.operation == "like" and node.operands[0].operation == "max":
            tangents[node] = 0 * node

    fold([amps] * spelling.target.senses, find)
    return spelling.stages.shortened(replaced(amps, tangents))


def _corrected(
    spelling: Spelling,
    named: dict[str, Expr],
    junctions: dict[str, Junction],
    ends: tuple[str, ...],
) -> tuple[list[Part], Expr]:
    """The junctions, and SPICE's current as our law makes it from theirs."""
    parts, amps = list[Part](), dict[str, Expr]()
    for key, junction in junctions.items():
        metered, amps[key] = sensed(junction, voltage(*ends))
        parts += metered
    v, c = _junction_v(spelling, ends), Coefficients(named)
    forward = {shockley(v, c.amps, c.slope_v): amps[""]}
    if "_rec" in amps:
        forward[shockley(v, c.recombining_a, c.recombining_v)] = amps["_rec"]
    if "_side" in amps:
        forward[bare_junction(v, c.under(sidewall.PREFIX)).current] = amps["_side"]
    no_knee = Coefficients({key: x for key, x in named.items() if key != "reverse_knee"})
    reverse = {flow_at(v, no_knee).reverse: amps[""] + amps.get("_side", 0.0)}
    flow = flow_at(v, c)
    both = replaced(flow.reverse, reverse), replaced(flow.forward, forward)
    return parts, _short(spelling, where(flow.is_reverse, *both))


def _extra(spelling: Spelling, c: Coefficients, ends: tuple[str, ...]) -> list[Part]:
    """The currents that no simulator's diode has."""
    if not any(key in c for key in ("generated_a", "tunnelling", "flat_v")):
        return []
    card, name, parts = spelling.law.whole, spelling.name, list[Part]()
    amps = flow_at(v := _junction_v(spelling, ends), c).extra
    if "generating_v" in c and spelling.target.senses:
        ideality = card["NGEN"]
        own = {
            "IS": card["IGEN"],
            "N": ideality,
            "EG": ideality * card["EGEN"],
            "XTI": 1.5 * ideality,
        }
        junction = Junction(
            f"{name}_gen", ends, own, spelling.least_a(own), spelling.heat.nominal_k
        )
        parts, forward = sensed(junction, voltage(*ends))
        reverse = c.generated_a * expm1(minimum(v, 0.0) / c.generating_v)
        steep = shockley(v, c.generated_a, c.generating_v)
        amps = replaced(amps, {steep: where(v < 0, reverse, forward)})
    return [*parts, Behaviour(f"{name}_extra", ends, text(_short(spelling, amps)))]
