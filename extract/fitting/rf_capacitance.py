"""The C-V curves that S-parameters at several biases show."""

from collections.abc import Iterator, Sequence

import numpy as np

from extract.circuits.circuit import Mount
from extract.fitting.comparison import Comparison
from extract.fitting.modes import device_admittance
from extract.plot_data import Origin


def rf_capacitances(sweeps: Sequence[Comparison], mount: Mount) -> Iterator[Comparison]:
    """Im(Y)/w of the mounted device over the lowest quarter of the band: a curve for each size."""
    for specimen in dict.fromkeys(sweep._specimen for sweep in sweeps):
        own = sorted((c for c in sweeps if c._specimen == specimen), key=lambda c: c.bias_v or 0.0)
        farads = np.empty((2, len(own)))
        for column, sweep in enumerate(own):
            low = np.flatnonzero(sweep.used)[: max(int(sweep.used.sum()) // 4, 1)]
            omega = 2 * np.pi * sweep.x[low]
            for row, s in enumerate((sweep.measured, sweep.modelled)):
                siemens = device_admittance(s[low], mount).imag
                farads[row, column] = siemens @ omega / (omega @ omega)
        yield Comparison(
            kind="cv",
            name=own[0].name,
            label=specimen,
            x=np.array([sweep.bias_v or 0.0 for sweep in own]),
            measured=farads[0],
            modelled=farads[1],
            error=farads[1] / farads[0] - 1,
            reasons=np.full(len(own), "", dtype=object),
            judged=np.full(len(own), True),
            _origin=Origin([sweep.name for sweep in own], [-1] * len(own)),
        )
