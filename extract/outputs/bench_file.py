"""A designed bench as the file that `simulate --bench` reads."""

from collections.abc import Sequence

import tomli_w

from extract.circuits.bench import OPEN_OHM, Bench, Termination
from extract.outputs.export.parts import comment


def bench_text(bench: Bench, mount: str, remarks: Sequence[str]) -> str:
    """For a bench of terminations and a bias, with no networks or parts."""
    table = {"mount": mount}
    if bench.video_ohm is not None:
        table = {"mount": "detector", "termination": "open", "video_load": f"{bench.video_ohm:.8g}"}
    if bench.temperature_k is not None:
        table["temperature"] = f"{bench.temperature_k:.8g}K"
    if (bias := bench.bias) is not None:
        table["bias"] = f"{bias.value:.8g}{'V' if bias.kind == 'voltage' else 'A'}"
    table["source"] = _termination(bench.source)
    if table["mount"] in ("series", "shunt"):
        table["load"] = _termination(bench.load)
    heading = "".join(f"{line}\n" for remark in remarks for line in comment(remark, "#"))
    return heading + tomli_w.dumps({"version": 1, "bench": table})


def impedance_text(ohm: complex, digits: int = 8) -> str:
    if ohm == OPEN_OHM or abs(ohm) == float("inf"):
        return "open"
    if not ohm.imag:
        return f"{ohm.real:.{digits}g}" if ohm else "short"
    return f"{ohm.real:.{digits}g}{ohm.imag:+.{digits}g}j"


def _termination(termination: Termination) -> str:
    if callable(termination.ohm):
        raise TypeError("a function of frequency has no text")
    entries = [impedance_text(termination.ohm)]
    entries += [f"{k}:{impedance_text(z)}" for k, z in sorted(termination.by_harmonic.items())]
    if termination.between is not None:
        entries.append(f"between:{impedance_text(termination.between)}")
    return ", ".join(entries)
