"""The diode's optional parts: where each starts, and what would make it unphysical.

Within one kind of data, parts are dropped in the order in which they stand here.
"""

from extract.families.diode.candidates import (
    charge,
    detector,
    forward,
    heating,
    large_signal,
    mount,
    reverse,
    series,
)
from extract.families.diode.sizes import candidates as sizes
from extract.fitting.instruments.meters import METER_ZERO, OFFSETS
from extract.fitting.instruments.shared_errors import BENCH_ERRORS
from extract.fitting.network_stage import NETWORK_ERRORS

CANDIDATES = (
    OFFSETS,
    *sizes.AT_DC,
    *forward.CANDIDATES,
    *reverse.CANDIDATES,
    heating.AT_DC,
    charge.STRAY,
    *charge.candidates("cv"),
    METER_ZERO,
    *sizes.OF_THE_CHARGE["cv"],
    charge.EDGE_CAPACITANCE,
    *NETWORK_ERRORS,
    heating.AT_RF,
    *mount.CANDIDATES,
    *charge.candidates("sparams"),
    *sizes.AT_RF,
    charge.EPILAYER,
    *series.AT_RF,
    *detector.CANDIDATES,
    BENCH_ERRORS,
    *large_signal.CANDIDATES,
)
