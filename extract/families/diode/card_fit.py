"""The best single SPICE card for data that needed more, and what that costs."""

from dataclasses import dataclass, replace
from typing import Any

from extract.circuits.mounts import PARASITICS
from extract.families.diode.candidates import CANDIDATES
from extract.families.diode.equation import NATIVE
from extract.families.diode.stages import run_stages
from extract.fitting.branches import branches_of
from extract.fitting.comparison import KIND_NAMES, format_error
from extract.fitting.controls import Controls
from extract.fitting.fit_data import FitData
from extract.fitting.selection import Selection
from extract.outputs.export.parts import comment
from extract.outputs.export.spice import card_line
from extract.version import __version__

# What every simulator takes as it is written.
_LIMITS = {"M": (0.0, 0.9), "VJ": (0.02, 2.0)}


@dataclass(frozen=True)
class PlainCard:
    """`values` hold at `temperature_k`. `errors` has the worst RMS error of each kind and side."""

    values: dict[str, float]
    parasitics: dict[str, float]
    temperature_k: float
    errors: dict[str, float]
    summary: str
    simulated: bool

    def to_dict(self) -> dict[str, Any]:
        return {"parameters": self.values, "parasitics": self.parasitics, "errors": self.errors}

    def to_spice(self) -> str:
        remarks = [
            f"diode-extract {__version__}: the best plain card. model.lib has the whole model.",
            *["Fitted to SIMULATED data."] * self.simulated,
            f"Its worst RMS errors are {self.summary}.",
        ]
        if self.parasitics:
            parts = " ".join(f"{name}={value:.4g}" for name, value in self.parasitics.items())
            remarks.append(f"They hold with these parts around it, in SI units: {parts}")
        lines = [line for remark in remarks for line in comment(remark, "*")]
        return "\n".join([*lines, card_line("plain", self.values, self.temperature_k)]) + "\n"


def plain_card(data: FitData, controls: Controls, *, simulated: bool) -> PlainCard:
    mounted = PARASITICS.keys() - {"RSH"} if data.sweeps else set()
    forbidden = {*controls.family.parameters, *PARASITICS} - {*NATIVE, *mounted}
    fixed, starts = (
        {name: value for name, value in table.items() if name not in forbidden}
        for table in (controls.fixed, controls.starts)
    )
    controls = replace(
        controls,
        fixed=fixed,
        starts=starts,
        bounds=_LIMITS | {n: span for n, span in controls.bounds.items() if n not in forbidden},
        required=(),
        forbidden={*forbidden, *controls.forbidden},
        replay=None,
    )
    fit = run_stages(data, controls, Selection(CANDIDATES))
    errors, texts = dict[str, float](), dict[str, str]()
    for branch in sorted(branches_of(fit.comparisons()), key=lambda branch: branch.error):
        if branch.judged.any():
            kind, key = branch.data.kind, f"{branch.data.kind}_{branch.side}".rstrip("_")
            errors[key] = branch.error
            texts[key] = f"{branch.side} {KIND_NAMES[kind]} {format_error(kind, branch.error)}"
    values = {name: float(x) for name, x in fit.values.items()}
    return PlainCard(
        values={name: values[name] for name in NATIVE if name in values},
        parasitics={name: values[name] for name in PARASITICS if name in values},
        temperature_k=fit.problem.nominal_k,
        errors=errors,
        summary=", ".join(texts[key].strip() for key in sorted(texts)),
        simulated=simulated,
    )
