"""The DC, the dissipation and the swing at each drive of a sweep."""

from collections.abc import Iterator

import numpy as np

from extract.arrays import FloatArray
from extract.balance import Sweep
from extract.balance.results import Solved
from extract.circuits.bench import LOAD
from extract.circuits.circuit import Circuit

# Samples of all waveforms that are held at a time.
_SAMPLES_AT_ONCE = 200_000


def operating_columns(sweep: Sweep) -> dict[str, FloatArray]:
    """By the names of `OperatingPoint`. `junction_k` is NaN unless something warms."""
    columns: dict[str, FloatArray] = {}
    for group in sweep.groups:
        size = 1 + _SAMPLES_AT_ONCE // (group.balance.grid.samples * len(group.driven.laws))
        for first in range(0, len(group.rows), size):
            for name, values in _of(group, some := slice(first, first + size)):
                columns.setdefault(name, np.empty(len(sweep)))[group.rows[some]] = values
    return columns


def _of(group: Solved, some: slice) -> Iterator[tuple[str, FloatArray | float]]:
    balance, driven, grid = group.balance, group.driven, group.balance.grid
    volts, amps = balance.flows(group.waves[some])
    circuit, count = driven.circuit, len(driven.circuit.devices)
    # What a part works out beside its circuit takes no power.
    real = [k for k, d in enumerate(circuit.devices) if not _is_aside(circuit, d.nodes[:2])]
    watts, waveform = (volts * amps.conj()).real[:, real], grid.to_time(volts[:, 0])
    at_dc = np.concatenate([volts[..., 0], amps[..., 0]], axis=1).real
    output = balance.network.embedding.terminal_voltage[0, LOAD].real
    supplied, by_flow = np.split(output, [driven.feeds.shape[1]])
    ambient_k = driven.bench.temperature_k or driven.circuit.nominal_k
    yield "dc_voltage_v", volts[:, 0, 0].real
    yield "dc_current_a", amps[:, :count, 0].real @ beside_first(circuit)
    yield "dissipated_w", (watts.sum(axis=(1, 2)) + watts[..., 0].sum(axis=1)) / 2
    yield "lowest_v", waveform.min(axis=1)
    yield "highest_v", waveform.max(axis=1)
    yield "output_v", supplied @ driven.feeds[0] + at_dc @ by_flow
    yield "junction_k", ambient_k + driven.rise_k.max() if driven.kelvin_per_w.any() else np.nan


def _is_aside(circuit: Circuit, nodes: tuple[str, ...]) -> bool:
    return circuit.is_coupled and not circuit.wiring and not circuit.aside.isdisjoint(nodes)


def beside_first(circuit: Circuit) -> list[int]:
    """1 for each junction that lies beside the first, and -1 if it faces the other way."""
    shorts: dict[str, str] = {}
    for first, second in (d.nodes for d in circuit.devices if d.kind.in_series):
        shorts[second] = shorts.get(first, first)
    ends = [tuple(shorts.get(node, node) for node in d.nodes[:2]) for d in circuit.devices]
    return [(own == ends[0]) - (own[::-1] == ends[0]) for own in ends]
