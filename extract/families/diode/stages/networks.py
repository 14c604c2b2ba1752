"""The third stage: parasitics and charge from S-parameters, jointly with the curves."""

from collections.abc import Sequence
from functools import partial

from extract.families.diode.rf_starts import rf_starts, usual_split
from extract.fitting.convergence import best_of
from extract.fitting.fit import Fit
from extract.fitting.network_stage import fit_networks, thinned
from extract.fitting.parasitics import pads_in_series
from extract.fitting.residuals.sparameters import SParameterDataset
from extract.fitting.selection import Selection
from extract.fitting.sweeps import BiasedSweeps

_SCOUTING_POINTS = 200


def fit_parasitics(earlier: Fit, sweeps: Sequence[BiasedSweeps], selection: Selection) -> Fit:
    """It starts with every usual parasitic, since each would else be mistaken for another."""
    # An analyser shows a resistance against its own 50 ohm.
    earlier = earlier.with_typical({"RS": 2.0, "RDEP": 2.0})
    return fit_networks(selection, sweeps, partial(_first_fit, earlier), usual_split)


def _first_fit(earlier: Fit, datasets: Sequence[SParameterDataset]) -> Fit:
    sweeps = [dataset.sweeps for dataset in datasets]
    leading = [own for own in sweeps if not earlier.controls.is_scaled(own.names[0])]
    starts = rf_starts(earlier, leading or sweeps, conduction_known=earlier.has("iv"))
    # Conduction is held at first, so that the precise I-V data cannot trap a poor start.
    varied = [
        n for n in starts[0].free if n not in earlier.free or n in ("RS", "CJO", "VJ", "M", "CP")
    ]
    scouts = thinned(sweeps, _SCOUTING_POINTS)
    scouted = best_of([start.on(scouts) for start in starts], varied).on(datasets).estimate_noise()
    joined = scouted.on(earlier.datasets + scouted.datasets)
    if not earlier.has("iv"):
        return best_of([joined])
    dc_ohm, pads_ohm = earlier.values["RS"], pads_in_series(joined) * joined.values.get("RPAD", 0.0)
    return best_of([joined, joined.vary({"RS": max(dc_ohm - pads_ohm, 0.1 * dc_ohm)})])
