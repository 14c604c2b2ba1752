"""What a user must know of a fit, ranked, and the quality that follows from it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

Quality = Literal["good", "doubtful", "poor"]

# Among equally grave findings, a likely cause goes before its symptom.
_ORDER = (
    "wrong_device",
    "negative_part",
    "breaks_scaling",
    "held_value",
    "termination",
    "implausible",
    "outlying_sweep",
    "poor_fit",
    "budget_too_small",
    "failed_check",
)


class Gravity(IntEnum):
    """A MISS spoils one branch or data set, and a FAILURE the parameters themselves."""

    REMARK = 0
    DOUBT = 1
    MISS = 2
    FAILURE = 3


@dataclass(frozen=True)
class Finding:
    """One thing that limits the trust in a fit.

    `code` is for programs and `message` for people. `source` names the data that it is about.
    """

    code: str
    message: str
    source: str
    _gravity: Gravity = field(default=Gravity.DOUBT, repr=False)
    # The end of the message, where that is advice for now and should not travel with the model.
    _advice: str = field(default="", repr=False)

    def to_dict(self) -> dict[str, str]:
        return {"code": self.code, "message": self.message, "source": self.source}


def ranked(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Each once, the most serious first."""

    def rank(finding: Finding) -> tuple[int, int]:
        return -finding._gravity, (*_ORDER, finding.code).index(finding.code)

    return tuple(sorted(dict.fromkeys(findings), key=rank))


def quality_of(findings: Iterable[Finding]) -> Quality:
    worst = max((finding._gravity for finding in findings), default=Gravity.REMARK)
    return "poor" if worst >= Gravity.MISS else "doubtful" if worst == Gravity.DOUBT else "good"
