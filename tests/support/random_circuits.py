"""Seeded random diode circuits, each solved by harmonic balance and by an ngspice transient."""

from dataclasses import dataclass, replace

import numpy as np

from extract import Bias
from extract.balance import DrivenCircuit, level_dbm, solve
from extract.circuits.bench import SOURCE, Bench
from extract.circuits.circuit import Circuit
from extract.circuits.device import Device
from extract.circuits.elements import Line, Lumped
from tests.support import ngspice
from tests.support.models import card_of

ORDERS = 7
SHAPES = ("single", "pair", "unlike pair", "parallel", "stack", "unlike stack")


@dataclass(frozen=True)
class Case:
    shape: str
    circuit: Circuit
    bias: Bias | None
    hertz: float
    drive_dbm: float

    def __str__(self):
        return (
            f"{self.shape} of {len(self.circuit.devices)}, {self.circuit.mount}, "
            f"bias {self.bias}, {self.hertz / 1e9:.2f} GHz, {self.drive_dbm:.1f} dBm"
        )


def random_case(seed, effects=False):
    rng = np.random.default_rng(seed)
    hertz = _spread(rng, 1e8, 1e10)
    shape, mount = str(rng.choice(SHAPES)), str(rng.choice(["series", "shunt"]))
    cathode = "k" if mount == "series" else "0"
    elements = [
        *_junctions(rng, shape, hertz, cathode),
        Lumped("LP", ("f", "a"), "L", _spread(rng, 0.5, 60) / (2 * np.pi * hertz)),
        Lumped("RP", (cathode if mount == "series" else "a", "port2"), "R", _spread(rng, 0.1, 10)),
        Lumped("CP", ("a", cathode), "C", _spread(rng, 1e-5, 3e-3) / (2 * np.pi * hertz)),
    ]
    if rng.random() < 0.25:
        delay = rng.uniform(0.03, 0.4) / hertz
        elements.append(Line("T1", ("port1", "f"), rng.uniform(30, 80), delay))
    else:
        elements.append(Lumped("RF", ("port1", "f"), "R", _spread(rng, 0.1, 10)))
    bias = [
        None,
        None,
        Bias("voltage", rng.uniform(-3, 0.2)),
        Bias("current", _spread(rng, 1e-4, 2e-2)),
        Bias("current", 0.0),
    ][rng.integers(5)]
    if bias == Bias("current", 0.0):
        # A transient cannot resolve a self-bias that rests on picoamperes alone.
        elements.append(Lumped("RB", ("a", cathode), "R", _spread(rng, 300, 1e4)))
    drive_dbm = rng.uniform(-40, 35) if rng.random() < 0.5 else rng.uniform(10, 35)
    if effects:
        elements = _with_effects(np.random.default_rng((seed, 1)), elements)
    return Case(shape, Circuit(tuple(elements), mount, 300.15), bias, hertz, drive_dbm)


def _with_effects(rng, elements):
    """Some of the effects beyond SPICE's card, alike in every junction but for its size."""
    knots = np.exp(-np.cumsum(rng.uniform(0.2, 0.8, 3)))
    effects = [
        {"IGEN": _spread(rng, 1e-9, 1e-4), "FGEN": rng.uniform(0, 0.3)},
        {"BL1": rng.uniform(0.01, 0.05), "BL2": rng.uniform(0, 0.02)},
        {"ATUN": 2e4, "BTUN": rng.uniform(25, 45)},
        {"VPT": _spread(rng, 1, 10), "DPT": 0.1},
        {"VCAP": rng.uniform(0.2, 0.6), "DCAP": 0.04},
        {"CK1": knots[0], "CK2": knots[1], "CK3": knots[2], "SK2": _spread(rng, 1, 5), "SK3": 8.0},
        {"RDEP": rng.uniform(0.1, 0.4)},
    ]
    own = {key: x for effect in effects if rng.random() < 0.35 for key, x in effect.items()}
    most_a, found = _spread(rng, 0.03, 1.0) * (rng.random() < 0.3), []
    for e in elements:
        if isinstance(e, Device):
            sizes = {"CK": e.card["CJO"], "RD": e.card["RS"]}
            e = replace(e, card=e.card | {k: x * sizes.get(k[:2], 1.0) for k, x in own.items()})
            if most_a:
                limit = {"IMAX": most_a, "RS": e.card["RS"]}
                found.append(Device(f"{e.name}S", (e.nodes[0], f"s{e.name}"), "diode", limit))
                e = replace(e, nodes=(f"s{e.name}", e.nodes[1]))
        found.append(e)
    return found


def balanced(case):
    """Our sweep of the case's one point."""
    driven = DrivenCircuit(case.circuit, {}, Bench(bias=case.bias), (case.hertz,))
    return solve(driven, driven.emf(case.drive_dbm), [(k,) for k in range(1, ORDERS + 1)])


def worst_error_db(case, sweep, samples=4096):
    """The largest difference from ngspice among the lines above -60 dBc."""
    reference = ngspice.dbm(transient(case, sweep[0], samples))
    strong = reference > reference[0] - 60
    return np.abs(level_dbm(sweep.load_waves[0]) - reference)[strong].max()


def transient(case, steady, samples):
    """The load's harmonics. A battery behind the source does what a bias tee does, once its
    voltage is right: our answer only starts ngspice's own search for that voltage.
    """
    if case.bias is None:
        return _settled(case, 0.0, samples)[0, 1:]
    volts, amps = steady.terminal_voltage[SOURCE, 0].real, steady.terminal_current[SOURCE, 0].real
    series = case.circuit.mount == "series"
    # In a shunt mount the load draws DC too, through RP.
    bleed_ohm = 50 + next(e.value for e in case.circuit.elements if e.name == "RP")
    feed_ohm = sum(e.value for e in case.circuit.elements if e.name == "RF")
    bleed_a = (volts - feed_ohm * amps) / bleed_ohm
    battery = volts + 100 * amps if series else volts + 50 * amps + (50 + feed_ohm) * bleed_a

    def missed(battery):
        load, port = _settled(case, battery, samples)
        current, load_v = (battery - port[0].real) / 50, load[0].real
        if series:
            voltage = port[0].real - load_v
        else:
            current, voltage = current - load_v / 50, port[0].real - feed_ohm * load_v / 50
        return (voltage if case.bias.kind == "voltage" else current) - case.bias.value, load[1:]

    # One secant step from two nearby batteries, with the lines interpolated alike.
    step = 1e-3 + 2e-4 * abs(battery)
    (first, lines), (second, moved) = missed(battery), missed(battery + step)
    return lines + first / (first - second) * (moved - lines)


def _settled(case, battery, samples):
    """Phasors from DC up at the load and at port 1, once two periods agree."""
    emf = np.sqrt(0.4 * 10 ** (case.drive_dbm / 10))
    netlist = _netlist(case.circuit) + f"V1 s 0 SIN({battery} {emf} {case.hertz})\nRA s port1 50\n"
    netlist += "RL port2 0 50"
    step = 1 / (samples * case.hertz)
    for periods in (8, 24, 96):
        span = f"{step} {periods / case.hertz} {(periods - 2) / case.hertz} {step}"
        commands = f"tran {span}\nlinearize\nwrdata out v(port2) v(port1)"
        table = ngspice.run(netlist, commands, ".options reltol=1e-5 gmin=1e-15")
        waveforms = table[: 2 * samples, 1:].T.reshape(2, 2, samples)
        phasors = np.fft.rfft(waveforms, norm="forward")[..., : ORDERS + 1]
        phasors[..., 1:] *= 2
        if np.abs(phasors[0, 1] - phasors[0, 0]).max() < 2e-7 * np.abs(phasors[0, 1, 1]):
            break
    return phasors[:, 1]


def _netlist(circuit):
    rows = []
    for e in circuit.elements:
        a, b = e.nodes
        if isinstance(e, Device):
            rows += [f"{e.name} {a} {b} m{e.name}", card_of(e.card, f"m{e.name}")]
        elif isinstance(e, Line):
            rows.append(f"{e.name} {a} 0 {b} 0 Z0={e.impedance_ohm} TD={e.delay_s} REL=10")
        else:
            rows.append(f"{e.name} {a} {b} {e.value}")
    return "\n".join(rows) + "\n"


def _junctions(rng, shape, hertz, cathode):
    first = _card(rng, hertz)
    if "stack" not in shape:
        second = first if shape == "pair" else _card(rng, hertz)
        nodes = ("a", cathode) if shape == "parallel" else (cathode, "a")
        both = [Device("D1", ("a", cathode), "diode", first), Device("D2", nodes, "diode", second)]
        return both[: 1 if shape == "single" else 2]
    nodes = ["a", *(f"n{k}" for k in range(rng.integers(1, 8))), cathode]
    # Resistors share the voltage within a few periods, so that the transient settles.
    sharing_ohm = min(1 / (hertz * first["CJO"]), 1e5)
    elements = []
    for k in range(len(nodes) - 1):
        card = dict(first)
        if shape == "unlike stack":
            card |= {name: card[name] * rng.uniform(0.7, 1.3) for name in ("IS", "RS", "CJO")}
        across = (nodes[k], nodes[k + 1])
        elements += [
            Device(f"D{k}", across, "diode", card),
            Lumped(f"R{k}", across, "R", sharing_ohm),
        ]
    return elements


def _card(rng, hertz):
    card = {
        "IS": _spread(rng, 1e-16, 1e-6),
        "N": rng.uniform(1, 2),
        "RS": _spread(rng, 0.3, 60),
        "CJO": _spread(rng, 1e-4, 3e-2) / (2 * np.pi * hertz),
        "VJ": rng.uniform(0.5, 1.1),
        "M": rng.uniform(0.25, 0.6),
    }
    if rng.random() < 0.3:
        card["TT"] = _spread(rng, 1e-3, 0.1) / hertz
    if rng.random() < 0.4:
        card |= {"BV": _spread(rng, 4, 30), "IBV": 1e-2}
    return card


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
