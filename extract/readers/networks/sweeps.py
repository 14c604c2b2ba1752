"""The blocks of a multi-bias file as measurements."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from extract.arrays import ComplexArray, FloatArray
from extract.errors import file_error
from extract.measurements import Conditions, Measurement, Source, SParameters
from extract.readers.networks.conversion import assemble, scattering
from extract.readers.stated import overlaid, variable_conditions


class NetworkBlock(NamedTuple):
    """`variables` are (value, base unit); `entries` are named as `assemble` wants them."""

    line: int
    variables: Mapping[str, tuple[float, str]]
    frequency_hz: FloatArray
    entries: Mapping[str, ComplexArray]
    ohm: tuple[complex, ...] = (50.0,)


def to_measurements(
    source: Source, blocks: Sequence[NetworkBlock], shared: Conditions, notes: Sequence[str] = ()
) -> list[Measurement]:
    if not blocks:
        raise file_error(source.name, "has a header but no network data; it may be cut short")
    variables = [block.variables for block in blocks]
    varying = [name for name in variables[0] if len({v.get(name) for v in variables}) > 1]
    found: list[Measurement] = []
    for block, own in zip(blocks, variable_conditions(variables), strict=True):
        letter, matrix = assemble(source.name, block.entries, block.line)
        ports = [v[0] for key, v in block.entries.items() if key.lower().startswith("portz")]
        ohm = np.array(ports if len(ports) == matrix.shape[-1] else block.ohm, dtype=complex)
        shown = [(name, block.variables[name][0]) for name in varying if name in block.variables]
        found.append(
            SParameters(
                source=source,
                conditions=overlaid(shared, own),
                label=", ".join(f"{name}={value:g}" for name, value in shown),
                notes=tuple(notes),
                frequency_hz=block.frequency_hz,
                s=scattering(source.name, letter, matrix, ohm),
                reference_ohm=ohm,
            )
        )
    return found
