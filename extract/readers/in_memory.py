"""Measurements from pandas DataFrames, scikit-rf Networks and pairs of arrays."""

import re
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from extract.errors import InputError
from extract.measurements import (
    CVCurve,
    DetectorSweep,
    Harmonics,
    IVCurve,
    Measurement,
    Recovery,
    Source,
    SParameters,
    Spectrum,
    TwoTone,
)
from extract.readers.names import with_conditions_from_name
from extract.readers.options import ReadOptions
from extract.readers.tables import read_tables

_KEPT = ("conditions", "source", "label")
_OWN_COLUMNS: tuple[tuple[Any, set[str], set[str]], ...] = (
    (IVCurve, {"voltage_v", "current_a"}, set()),
    (CVCurve, {"voltage_v", "capacitance_f"}, set()),
    (Recovery, {"forward_a", "reverse_a", "storage_s"}, set()),
    (DetectorSweep, {"input_dbm", "output_v"}, {"frequency_hz"}),
    (Spectrum, {"frequency_hz", "power_dbm"}, {"upper_bound"}),
    (
        Harmonics,
        {"frequency_hz", "power_dbm", "order"},
        {"input_dbm", "bias_v", "phase_deg", "upper_bound"},
    ),
)


def is_in_memory(item: object) -> bool:
    return hasattr(item, "to_csv") or hasattr(item, "z0") or _is_pair(item)


def _is_pair(item: object) -> bool:
    def is_numbers(own: Any) -> bool:
        if isinstance(own, list | tuple):
            return all(isinstance(number, Real) for number in own)
        return getattr(own, "ndim", 0) == 1 and own.dtype.kind in "fiu"

    return isinstance(item, list | tuple) and len(item) == 2 and all(map(is_numbers, item))


def _from_pair(volts: Any, other: Any, options: ReadOptions) -> list[Measurement]:
    """Read as a file with no units would be, so that the same options and cautions apply."""
    if len(volts) != len(other):
        raise InputError(f"the two arrays must be of one length, not {len(volts)} and {len(other)}")
    rows = (f"{float(v)!r},{float(y)!r}\n" for v, y in zip(volts, other, strict=True))
    titles = "V,C\n" if options.kind == "cv" else "V,I\n"
    return read_tables(Source("the arrays"), titles + "".join(rows), options)


def read_in_memory(item: Any, options: ReadOptions) -> list[Measurement]:
    """A frame has our own column names, or else titles as a file would."""
    if _is_pair(item):
        return _from_pair(item[0], item[1], options)
    if not hasattr(item, "to_csv"):
        return [_from_network(item)]
    kept = {key: item.attrs[key] for key in _KEPT if key in item.attrs}
    if (own := _from_own_columns(item, kept)) is not None:
        return [own]
    text = item.to_csv(index=item.index.name is not None, lineterminator="\n")
    found = read_tables(kept.get("source", Source("a DataFrame")), text, options)
    return [replace(own, **kept) for own in found]


def _from_own_columns(frame: Any, kept: dict[str, Any]) -> Measurement | None:
    data = {str(name): np.asarray(frame[name]) for name in getattr(frame, "columns", ())}
    for kind, needed, optional in _OWN_COLUMNS:
        if needed <= set(data) <= needed | optional:
            own: Measurement = kind(**data, **kept)
            return own
    ports = range(1, round(np.sqrt(len(data) // 2)) + 1)
    entries = [[f"s{sink}{source}" for source in ports] for sink in ports]
    if ports and set(data) == {
        "frequency_hz",
        *(f"{e}_{p}" for row in entries for e in row for p in ("re", "im")),
    }:
        s = np.array([[data[f"{e}_re"] + 1j * data[f"{e}_im"] for e in row] for row in entries])
        ohms = np.array(frame.attrs.get("reference_ohm", [50.0]))
        return SParameters(
            frequency_hz=data["frequency_hz"], s=np.moveaxis(s, -1, 0), reference_ohm=ohms, **kept
        )
    if "fundamental_dbm" in data and all(re.search("_(dbm|upper_bound)$", name) for name in data):
        levels, bounds = (
            {name.removesuffix(end): own for name, own in data.items() if name.endswith(end)}
            for end in ("_dbm", "_upper_bound")
        )
        if "input" in levels:
            return TwoTone(
                input_dbm=levels.pop("input"), levels_dbm=levels, upper_bound=bounds, **kept
            )
    return None


def _from_network(network: Any) -> Measurement:
    if not len(network.f):
        raise InputError(f"the Network {network.name} is empty")
    if np.any(network.z0 != network.z0[0]) or np.any(network.z0.imag):
        network = network.copy()
        network.renormalize(50.0)
    kept = {key: value for key, value in (network.params or {}).items() if key in _KEPT}
    # The name stands for a file's, which may state the bias.
    named: dict[str, Any] = {
        "source": Source(f"{network.name or 'a Network'}.s{network.nports}p")
    } | kept
    own = SParameters(frequency_hz=network.f, s=network.s, reference_ohm=network.z0[0], **named)
    return own if "conditions" in kept else with_conditions_from_name(own)
