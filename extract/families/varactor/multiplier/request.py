"""From what the user asks for to a multiplier, its design and its bench."""

import math
from dataclasses import replace

from extract.analyses import drive as driving
from extract.circuits.bench import Bench
from extract.errors import InputError, naming
from extract.families.varactor.multiplier.design import balanced, design_cautions, design_of
from extract.families.varactor.multiplier.junction import bare_grading, junction_of
from extract.families.varactor.multiplier.optimum import Multiplier, loss_factor, optimise
from extract.families.varactor.multiplier.waveform import Waveforms, parse_scheme, power_law
from extract.options import Given, Quantity
from extract.outputs import bench_file
from extract.units import format_value, parse_value
from extract.workflow.models import model_of


def multiplier_of(given: Given) -> Multiplier:
    gamma, model, frequency, breakdown, load = map(
        given.get, ("gamma", "model", "frequency", "breakdown", "load")
    )
    resistance_law, idler_loss = given["resistance_law"], given["idler_loss"]
    if (gamma is None) == (model is None):
        raise InputError("give either --gamma or --model")
    if model is None and (frequency is not None or breakdown is not None or "set" in given):
        raise InputError("a frequency, a breakdown voltage or --set needs a --model")
    harmonics, degrees = parse_scheme(given["scheme"]), parse_value(given["detuning"], "deg")
    if not abs(degrees) < 90:
        raise InputError("the detuning must lie between -90 and 90 degrees")
    loaded = None if model is None else model_of(given)
    if loaded is not None and "RDEP" in loaded.values and resistance_law != "constant":
        raise InputError("this model has its own RS against bias; leave out --resistance-law")
    grading = _fraction(gamma or 0.0) if loaded is None else bare_grading(loaded)
    junction = None
    if loaded is not None and (grading is None or frequency is not None):
        junction = junction_of(loaded, None if breakdown is None else parse_value(breakdown, "V"))
    law = junction.law if junction else power_law(grading or 0.0)
    held = None if load is None else parse_value(load)

    def at_drive(level: float) -> Waveforms:
        return Waveforms(harmonics, law, level, parse_value(idler_loss), math.radians(degrees))

    result = optimise(at_drive, parse_value(given["drive"]), grading, held, resistance_law)
    if loaded is None:
        return result
    warnings = [*result.warnings, *driving.model_cautions(loaded, Bench(), 0.0)]
    warnings += junction.notes if junction else ()
    if frequency is None or junction is None:
        return replace(result, warnings=tuple(warnings))
    if not junction.series_ohm > 1e-9:
        raise InputError("a design needs the series resistance; fit I-V data too, or fix RS")
    hertz = parse_value(frequency, "Hz")
    share = result._operation.weighted_loss(junction.loss_share)
    junction = replace(junction, series_ohm=share * junction.series_ohm)
    if not 0 < hertz < junction.cutoff_hz:
        cutoff = format_value(junction.cutoff_hz, "Hz")
        raise InputError(f"the frequency must lie between 0 and the diode's cutoff, {cutoff}")
    operation = result._operation.follow(hertz / junction.cutoff_hz, held)
    factor = loss_factor(operation, resistance_law)
    design, solver_warnings = balanced(design_of(operation, junction, hertz, 1.0), loaded)
    design = replace(
        design_of(operation, junction, hertz, factor),
        balanced_efficiency=design.balanced_efficiency,
    )
    warnings += [*solver_warnings, *design_cautions(operation, junction, loaded, hertz)]
    return replace(result, design=design, warnings=tuple(warnings))


def bench_text(result: Multiplier) -> str:
    """The design as a bench file for `simulate` and `check`."""
    design = result.design
    if design is None:
        raise InputError("a bench needs a design: give --model and --frequency")
    if (bench := design.bench()) is None:
        raise InputError("harmonic balance has no subharmonics, so a rational ratio has no bench")
    remarks = (
        f"A {result.name} multiplier at a drive of {result.drive:g}. Use it with",
        f"--frequency {design.frequency_hz:.10g} --power {design.input_dbm:.4f}",
    )
    return bench_file.bench_text(bench, "shunt", remarks)


def _fraction(given: Quantity) -> float:
    top, slash, bottom = str(given).partition("/")
    with naming("gamma"):
        return parse_value(top) / ((parse_value(bottom) or math.nan) if slash else 1.0)
