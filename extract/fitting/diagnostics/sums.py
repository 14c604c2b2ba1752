"""Sums of parameters that the data determine far better than their parts."""

from collections.abc import Iterator

from extract.analyses.merit import Figure
from extract.circuits.model import Model
from extract.circuits.mounts import spec_of

_BETTER = 0.6


def sums(model: Model) -> Iterator[Figure]:
    """A part that the model lacks, but that the data do not rule out, counts as zero."""
    pads = {"series": 2.0}.get(model.circuit.mount, 1.0)
    junctions = sum(device.card.get("CJO") == "CJO" for device in model.circuit.devices)
    spread = model._spread
    for weights in (
        {"RS": 1.0, "RPAD": pads},
        {"CJO": junctions, "CP": 1.0},
        {"LS": 1.0, "LPAD": pads},
    ):
        if spread is None or not set(weights) <= set(spread.names) or not all(weights.values()):
            continue
        error = spread.error(weights)
        value = sum(weight * model.values.get(name, 0.0) for name, weight in weights.items())
        if error < _BETTER * min(value, *(spread.error({n: w}) for n, w in weights.items())):
            title = " + ".join(n if w == 1 else f"{w:g} {n}" for n, w in weights.items())
            spec = spec_of(model.device, next(iter(weights)))
            yield Figure(title, title, value, spec.unit if spec else "", error)
