"""A model as the subcircuits and remarks that all formats share."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from extract.circuits import skin
from extract.circuits.circuit import PORT_1
from extract.circuits.device import Device
from extract.circuits.elements import GROUND, Coupling, Line, Lumped, Value, Values, resolve
from extract.circuits.family import family_of
from extract.circuits.model import Model
from extract.circuits.netlist import Element, parameters_of, rewire
from extract.circuits.parameters import Card
from extract.circuits.parts import Junction, Part, Target
from extract.circuits.statistics import Statistics, drawn_name
from extract.circuits.varying import Scope, Varying, formula_of, least, settled
from extract.equations import Expr, either, maximum, text
from extract.errors import ExtractError, InputError
from extract.outputs.export.following import following
from extract.version import __version__

# As a value, and not as a node that a user has called "inf".
_NOT_FINITE = re.compile(r"(?<![\w,])(?<![VI]\()(?<!, )(nan|inf)(?![\w,])(?! \w+( |$))")
# An export that takes a size must hold at these multiples of the model's own.
_FAR_SIZES = (1e-3, 0.1, 10.0, 1e3)
# A number that only approximates its law may be off by this share of its range over the draws.
_LEEWAY_OF_DRAWS = 0.1


class Subcircuit(NamedTuple):
    """`settings` are the parameters that an instance may set, with their defaults. `definitions`
    are the formulas of its further ones, each after those that it uses.
    """

    name: str
    pins: tuple[str, str]
    about: str
    parts: list[Part]
    settings: Mapping[str, float]
    definitions: Mapping[str, str]


def subcircuits(
    model: Model,
    kelvin: float | None = None,
    *,
    native: bool = True,
    misreads: tuple[str, ...] = (),
    senses: bool = False,
    statistics: Statistics | None = None,
) -> Iterator[Subcircuit]:
    """`dut` and, for a two-port mount, `dut_2port`.

    They are held at `kelvin`, if given, and take the values that the `statistics` draw. The other
    arguments are as in a Target.
    """
    kelvins = (model.temperature_k, *model.coverage.get("temperature_k", ()))
    follows = not kelvin and family_of(model.device).follows_temperature(model)
    settings = {name.lower(): model.values[name] for name in model._instance}
    far = _far_values(model, statistics)
    target = Target(native, kelvins, follows, misreads, senses, bool(far[0]))

    def made(name: str, pins: tuple[str, str], about: str, every: Iterable[Element]) -> Subcircuit:
        scope, values = Scope(), dict(model.values)
        for key in far[0]:
            known_as = key.lower() if key in model._instance else drawn_name(key)
            values[key] = either.as_number(Varying(known_as, [own[key] for own in far], scope))
        parts = [
            _settled(part)
            for element in every
            for part in _parts(element, values, model, kelvin or model.temperature_k, target)
        ]
        uses = " ".join(_spelt(own) for part in parts for own in vars(part).values())
        return Subcircuit(name, pins, about, parts, settings, scope.definitions(uses))

    elements = model.circuit.between_pins
    device = [rewire(element, {PORT_1: "anode", GROUND: "cathode"}) for element in elements]
    about = "The device as a two-terminal meter sees it, series parasitics included."
    yield made("dut", ("anode", "cathode"), about, device)
    if model.circuit.mount != "one-port":
        about = f"The {model.circuit.mount} mount with all parasitics; both ports refer to ground."
        yield made("dut_2port", ("port1", "port2"), about, model.circuit.elements)


def remarks(model: Model) -> Iterator[str]:
    """What every format's header says."""
    yield f"diode-extract {__version__}: {model.device}, {model.mount} mount"
    if model.simulated:
        yield model.provenance
    if model.inputs:
        yield f"Inputs: {', '.join(source.name for source in model.inputs)}"
    for name, parameter in model.parameters.items():
        if parameter.status in ("undetermined", "at_bound"):
            status = parameter.status.replace("_", " ").upper()
            yield f"{status}: {name} = {parameter.value:.6g}. {parameter.reason}"
    if sizes := model._instance:
        yield f"An instance may set {' and '.join(sizes).lower()}, in SI units."
    yield from model.notes
    yield from family_of(model.device).export_remarks(model)


def with_breakdown_defaults(card: Mapping[str, float]) -> dict[str, float]:
    """Simulators differ on both: LTspice's IBV is 0.1 nA, and only ngspice's NBV follows N."""
    defaults = {"NBV": card.get("N", 1.0), "IBV": 1e-3} if "BV" in card else {}
    return {**card, **{key: x for key, x in defaults.items() if key not in card}}


def joined(lines: list[str], mark: str) -> str:
    """The export's text. `mark` starts a comment."""
    for line in lines:
        if not line.startswith(mark) and _NOT_FINITE.search(line):
            raise InputError(
                f"the export would hold a number that is not finite, in '{line[:60]}'; look for a "
                "value of the model that is far too large or too small"
            )
    return "\n".join(lines) + "\n"


def comment(remark: str, mark: str) -> list[str]:
    """Users' text as comment lines. ngspice would run a line that starts with "*#"."""
    plain = "".join(c if " " <= c <= "~" and c not in "\\`" else "?" for c in remark)
    return textwrap.wrap(plain, 100, initial_indent=f"{mark} ", subsequent_indent=f"{mark}   ")


def _far_values(model: Model, statistics: Statistics | None) -> list[dict[str, float]]:
    """The model's own values of the parameters that may change, and then far ones."""
    sizes = {name: model.values[name] for name in model._instance}
    own = sizes | {name: model.values[name] for name in (statistics.formulas if statistics else ())}
    far = [{name: factor * x for name, x in sizes.items()} for factor in _FAR_SIZES if sizes]
    far += [{name: 2 * x} for name, x in sizes.items()]
    far += statistics.extremes() if statistics else []

    def is_physical(moved: Mapping[str, float]) -> bool:
        """An etch bias may leave nothing of a small size."""
        try:
            model.circuit.laws({**model.values, **moved})
        except ExtractError:
            return False
        return True

    return [own, *(own | moved for moved in far if is_physical(moved))]


def _parts(
    element: Element, values: Values, model: Model, kelvin: float, target: Target
) -> Sequence[Part]:
    def own(value: Value, key: str = "") -> float:
        return formula_of(value, values, f"{element.name}_{key}".rstrip("_"))

    if isinstance(element, Lumped) and element.kind == "skin":
        if not isinstance(ohm := own(element.value), Expr):
            return skin.sections(element.name, element.nodes, ohm)
        sections = skin.sections(element.name, element.nodes, 1.0)
        return [replace(part, value=ohm * resolve(part.value, {})) for part in sections]
    if isinstance(element, Lumped):
        return [replace(element, value=own(element.value))]
    if isinstance(element, Line):
        ohm, delay_s = own(element.impedance_ohm, "Z0"), own(element.delay_s, "TD")
        delay_s = settled(maximum(delay_s, 1e-18))
        return [replace(element, impedance_ohm=ohm, delay_s=delay_s)]
    if not isinstance(element, Device):
        return [element] if isinstance(element, Coupling) else []

    def parts_at(card: Card) -> list[Part]:
        law = replace(element, card=card).build({}, kelvin, model.temperature_k)
        return law.parts(element.name, element.nodes, target)

    # This raises the usual error for a formula that leaves the law's range.
    element.build(model.values, kelvin, model.temperature_k)
    card = {key: own(value, key) for key, value in element.card.items()}
    if not any(isinstance(value, Expr) for value in card.values()):
        return parts_at(card)
    # A law that works in NumPy or in `math` fails on a formula.
    with suppress(TypeError, AttributeError, ValueError):
        return parts_at(card)
    sizes = [name for name in model._instance if name in parameters_of(element)]
    try:
        return following(parts_at, card, 0.0 if sizes else _LEEWAY_OF_DRAWS)
    except InputError as error:
        what = " and ".join(sizes).lower() or "the draws"
        remedy = "; export one size at a time" * bool(sizes)
        raise InputError(
            f"an export of {element.name} cannot follow {what}: {error}{remedy}"
        ) from None


def _settled(part: Part) -> Part:
    """Each of its values is then a number or a name, unless it follows the temperature."""
    if isinstance(part, Junction):
        card = {key: settled(x, f"{part.name}_{key}_used") for key, x in part.card.items()}
        return replace(part, card=card, least_a=least([part.least_a]))
    if isinstance(part, Lumped):
        return replace(part, value=settled(resolve(part.value, {})))
    return part


def _spelt(own: object) -> str:
    if isinstance(own, Mapping | tuple):
        return " ".join(map(_spelt, own.values() if isinstance(own, Mapping) else own))
    return text(own) if isinstance(own, Expr) else str(own)
