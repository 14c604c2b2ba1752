"""What a detector's voltmeter reads with no RF, and which way its output goes."""

from typing import NamedTuple

import numpy as np

from extract.arrays import FloatArray

# Any diode keeps to its square law below this (dBm), or nearly so.
WEAK_DBM = -30.0
_LEAST_DRIVES, _LEAST_SPAN_DB, _DRIVES_FOR_A_BEND = 3, 6.0, 5
_LEAST_RELATIVE = 0.005


class Zero(NamedTuple):
    """The reading with no RF, its standard error and the noise of a reading there, all in volts.

    `doubt_v` is None if the sweep has no weak drives to show it. `sign` is that of the output.
    """

    offset_v: float
    doubt_v: float | None
    floor_v: float
    sign: int

    def rectified(self, volts: FloatArray) -> FloatArray:
        return self.sign * (volts - self.offset_v)


def zero_of(dbm: FloatArray, hertz: FloatArray, volts: FloatArray) -> Zero:
    """From the weak drives, where the output at each frequency is in proportion to the power."""
    terms, used = [], np.zeros(dbm.size, dtype=bool)
    for own in np.unique(hertz):
        weak = (hertz == own) & (dbm <= WEAK_DBM)
        drives = np.unique(dbm[weak])
        if drives.size >= _LEAST_DRIVES and np.ptp(drives) >= _LEAST_SPAN_DB:
            power = weak * 10 ** (np.minimum(dbm - drives[-1], 0.0) / 10)
            terms += [power, *[power**2] * (drives.size >= _DRIVES_FOR_A_BEND)]
            used |= weak
    offset_v, doubt_v, floor_v = 0.0, None, 0.0
    if terms:
        design = np.transpose([np.ones(dbm.size), *terms])[used]
        offset_v, doubt_v, floor_v = _intercept(
            design, volts[used], float(volts[used][dbm[used].argmin()])
        )
        offset_v = offset_v if abs(offset_v) > 2 * doubt_v else 0.0
    sign = 1 if volts[np.abs(volts - offset_v).argmax()] >= offset_v else -1
    return Zero(offset_v, doubt_v, floor_v, sign)


def _intercept(
    design: FloatArray, volts: FloatArray, weakest_v: float
) -> tuple[float, float, float]:
    """With its error and the floor, under the likeliest noise that is relative above a floor."""
    rise, found = np.abs(volts - weakest_v), []
    if not rise.any():
        return weakest_v, 0.0, 0.0
    for corner in np.geomspace(rise[rise > 0].min(), rise.max(), 16):
        sizes = np.hypot(rise, corner)
        inverse = np.linalg.pinv(design / sizes[:, None])
        values = inverse @ (volts / sizes)
        rest = (design @ values - volts) / sizes
        relative = np.sqrt(rest @ rest / (volts.size - values.size)) + 1e-12
        doubt_v = float(max(relative, _LEAST_RELATIVE) * np.linalg.norm(inverse[0]))
        found.append(
            (np.log(relative * sizes).sum(), float(values[0]), doubt_v, float(relative * corner))
        )
    return min(found)[1:]
