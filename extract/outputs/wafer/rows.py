"""One device's row of a batch."""

from collections.abc import Mapping
from dataclasses import dataclass, field

# From the median absolute deviation of a normal distribution to its standard deviation.
MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True, kw_only=True, slots=True)
class DeviceRow:
    """`values` leaves out the `undetermined` parameters. `check` is pass, fail or empty.

    `quality` is the fit's, and `finding` its most serious one. `within_limits` is None where there
    are no limits, or where the data cannot tell.
    """

    device: str
    status: str
    reason: str = ""
    values: Mapping[str, float] = field(default_factory=dict)
    stderrs: Mapping[str, float] = field(default_factory=dict)
    undetermined: tuple[str, ...] = ()
    check: str = ""
    warnings: int = 0
    quality: str = ""
    finding: str = ""
    simulated: bool = False
    place: tuple[float, float] | None = None
    within_limits: bool | None = None
