"""An avalanche diode's sweeps: those at a bias current, and those below breakdown."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from extract.errors import file_error
from extract.fitting.controls import Controls
from extract.fitting.fit_data import FitData, prepare
from extract.fitting.sweeps import BiasedSweeps
from extract.measurements import Bias, Measurement, SParameters

# At this current the avalanche branch is open, which leaves RS, CD and the package.
BELOW_BREAKDOWN_A = 1e-12
# More gain than a calibration leaves.
_PASSIVE_GAIN = 1.03
_NAME_IT = "name it like impatt_23mA.s1p, or give --bias 23mA"


def prepare_sweeps(
    measurements: Sequence[Measurement], kelvin: float, controls: Controls
) -> FitData:
    """Each sweep below breakdown is a group of its own, since its depletion layer may differ."""
    networks = [m for m in measurements if isinstance(m, SParameters)]
    if not networks:
        cause = f"holds {measurements[0].kind} data; an avalanche fit needs S-parameters"
        raise file_error(measurements[0].name, cause)
    biased = [(_current_a(one), one) for one in networks]
    if all(amps == BELOW_BREAKDOWN_A for amps, _ in biased):
        raise file_error(networks[0].name, f"states no bias current; {_NAME_IT}")
    at_current = [
        (amps, replace(one, conditions=replace(one.conditions, bias=Bias("current", amps))))
        for amps, one in biased
    ]
    controls = replace(controls, reversed_polarity=False)
    data = prepare([one for amps, one in at_current if amps > BELOW_BREAKDOWN_A], kelvin, controls)
    for cold in (one for amps, one in at_current if amps == BELOW_BREAKDOWN_A):
        data.sweeps += prepare([cold], kelvin, replace(controls, mount=data.mount)).sweeps
        data.notes.append(f"{cold.name} is taken as below breakdown: RS, CD and the package alone")
    return data


def is_cold(sweeps: BiasedSweeps) -> bool:
    return bool(sweeps.bias.max() <= BELOW_BREAKDOWN_A)


def _current_a(measured: SParameters) -> float:
    """A size, since breakdown current is as often written negative."""
    if (bias := measured.conditions.bias) is None:
        cause = f"states no bias current; {_NAME_IT}. Below breakdown, name it like impatt_0mA.s1p"
        raise file_error(measured.name, cause)
    if bias.kind == "current" and abs(bias.value) > BELOW_BREAKDOWN_A:
        return abs(bias.value)
    gains = np.linalg.norm(measured.at_50_ohm(), 2, axis=(-2, -1))
    if np.quantile(gains, 0.9) > _PASSIVE_GAIN:
        cause = f"has gain, so it is in breakdown, but states no bias current; {_NAME_IT}"
        raise file_error(measured.name, cause)
    return BELOW_BREAKDOWN_A
