"""A fitted diode as the multiplier's theory sees it: one charge law behind one resistance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from extract.analyses.multiplier.waveform import ChargeLaw, power_law
from extract.arrays import FloatArray
from extract.circuits.model import Model
from extract.circuits.netlist import Lumped, resolve
from extract.devices import SpiceDiode
from extract.devices.polynomial import PolynomialLaw
from extract.errors import InputError
from extract.units import format_value

_POINTS = 20_000


@dataclass(frozen=True)
class Junction:
    """Volts are anode-positive, so `breakdown_v` is negative. `gamma` is None for no power law."""

    law: ChargeLaw
    gamma: float | None
    contact_v: float
    breakdown_v: float
    least_farad: float
    series_ohm: float
    series_henry: float
    notes: tuple[str, ...]
    # The loss over that of `series_ohm`, by charge: current in a stray capacitance bypasses RS.
    loss_share: Callable[[FloatArray], FloatArray]

    @property
    def cutoff_hz(self) -> float:
        return 1 / (2 * np.pi * self.series_ohm * self.least_farad)


def junction_of(model: Model, breakdown_v: float | None) -> Junction:
    """`breakdown_v` is the size of the most reverse voltage that the swing may reach."""
    devices, values = model.circuit.devices, model.values
    every = model.circuit.laws(values)
    laws = [
        law
        for device, law in zip(devices, every, strict=True)
        if isinstance(law, SpiceDiode | PolynomialLaw) and device.nodes == devices[0].nodes
    ]
    if model.device in ("pair", "avalanche") or not laws:
        raise InputError(f"the multiplier's theory is for one varactor, not for a {model.device}")
    lumped = [e for e in model.circuit.two_terminal if isinstance(e, Lumped)]
    sums = {
        kind: sum(
            resolve(e.value, values)
            for e in lumped
            if e.kind == kind and e.name not in ("RSH", "RSH_J")
        )
        for kind in Lumped.KINDS
    }
    notes = []
    if breakdown_v is None:
        breakdown_v = devices[0].card_values(values).get("BV")
    if breakdown_v is None:
        reached = min(model.coverage.get("capacitance_bias_v", (0.0,)))
        if reached >= 0:
            raise InputError("the model has no breakdown voltage; give --breakdown")
        breakdown_v = -reached
        notes.append(
            "the model has no BV, so the swing is held to its C-V data, "
            f"{format_value(reached, 'V')}; --breakdown allows more"
        )
    main = laws[0]
    if isinstance(main, PolynomialLaw):
        contact_v = main.charge.series.high
    else:
        contact_v = main.depletion.vj if main.table is None else float(main.table.volts[-1])
    if not -np.inf < -abs(breakdown_v) < min(contact_v, 0.0):
        raise InputError("the breakdown voltage must be finite and not zero")
    # Close together near the contact potential, where the capacitance is steepest.
    volts = contact_v - (contact_v + abs(breakdown_v)) * np.linspace(0, 1, _POINTS) ** 3
    charge, farads = _stored(laws, volts, sums["C"])
    least = float(farads[-1])
    ohm = main.series_ohm + sums["R"]
    if not (ohm > 0 and least > 0 and np.all(np.diff(charge) <= 0)):
        raise InputError("a multiplier needs a model with a series resistance and a capacitance")
    alone = isinstance(main, SpiceDiode) and main.table is None and main.depletion.m < 1
    gamma = None
    if (
        isinstance(main, SpiceDiode)
        and alone
        and np.allclose(_stored([main], volts, 0.0)[0], charge, atol=0)
    ):
        gamma = main.depletion.m
    q, v = ((own - own[0]) / (own[-1] - own[0]) for own in (charge, volts))
    slope = float(least * (volts[-1] - volts[0]) / (charge[-1] - charge[0]))
    law = power_law(gamma) if gamma is not None else ChargeLaw(lambda x: np.interp(x, q, v), slope)
    shares = (main.series_ohm * (1 - sums["C"] / farads) ** 2 + sums["R"]) / ohm
    return Junction(
        law, gamma, contact_v, float(volts[-1]), least, ohm, sums["L"], tuple(notes),
        lambda x: np.interp(x, q, shares),
    )


def _stored(
    laws: Sequence[SpiceDiode | PolynomialLaw], volts: FloatArray, stray_f: float
) -> tuple[FloatArray, FloatArray]:
    """The charge and the capacitance at each voltage.

    SPICE's straight line above FC is a numerical aid, so a power law runs on through it.
    """
    charge, total = stray_f * volts, np.full(volts.size, stray_f)
    for law in laws:
        if isinstance(law, SpiceDiode) and law.table is None and law.depletion.m < 1:
            own, farads = replace(law.depletion, fc=1 - 1e-13).charge(
                np.minimum(volts, law.depletion.vj * (1 - 1e-13))
            )
        else:
            own, farads = law.depleted(volts)
        charge, total = charge + own, total + farads
    return charge, total
