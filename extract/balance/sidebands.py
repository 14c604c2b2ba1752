"""The network at a weak signal's sidebands, cut into parts that do not act on one another.

Where all the devices share one waveform, as in a ring or a pair, sums and differences of their
waves decouple. Each such mode is then a circuit of one device, and far quicker to solve.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from extract.arrays import ComplexArray, FloatArray, IntArray
from extract.balance.driven import DrivenCircuit
from extract.circuits.nodal import BALLAST_S, Embedding

_ROUNDING = 1e-10


@dataclass(frozen=True, eq=False)
class Sidebands:
    """An `Embedding`, with each array's first axes (signals, parts, sidebands).

    `balance` has a part's equations, and `outputs` the terminals' voltages and then their currents,
    each by the part's voltages and then its currents. `direct` is the outputs by the drives.
    """

    hertz: FloatArray
    balance: ComplexArray
    drive: ComplexArray
    outputs: ComplexArray
    direct: ComplexArray

    @property
    def is_modal(self) -> bool:
        return bool(self.balance.shape[1] > 1)

    def only(self, sidebands: slice) -> Self:
        return type(self)(*(getattr(self, own.name)[:, :, sidebands] for own in fields(self)))


def sidebands_at(
    driven: DrivenCircuit, signal_hz: FloatArray, orders: IntArray, *, probed: bool = False
) -> Sidebands:
    """At the signed frequencies signal + order times the pump, for consecutive `orders`."""
    key, low, high = (signal_hz.tobytes(), probed), int(orders[0]), int(orders[-1])
    first, known = driven.sidebands.get(key, (0, None))
    if known is None or low < first or high >= first + known.hertz.shape[-1]:
        hertz = signal_hz[:, None] + orders * driven.tones_hz[0]
        first, known = (
            low,
            _split(driven, driven.embed(hertz.ravel(), probed=probed), hertz, orders),
        )
        if signal_hz.size == 1:
            driven.sidebands[key] = first, known
    found: Sidebands = known.only(slice(low - first, high - first + 1))
    return found


def _split(
    driven: DrivenCircuit, network: Embedding, hertz: FloatArray, orders: IntArray
) -> Sidebands:
    def shaped(*parts: ComplexArray, axis: int = -1) -> ComplexArray:
        whole = np.concatenate(parts, axis)
        return whole.reshape(len(hertz), 1, orders.size, *whole.shape[1:])

    count, terminals = network.drive_matrix.shape[1:]
    balance, drive = (
        shaped(network.voltage_matrix, network.current_matrix),
        shaped(network.drive_matrix),
    )
    outputs = shaped(network.terminal_voltage, network.terminal_current, axis=1)
    direct, outputs = outputs[..., :terminals], outputs[..., terminals:]
    if count > 1 and len(driven.symmetry.leaders) == 1:
        # With this turn, a device that is driven the other way has its leader's waveform.
        turn = np.array(driven.symmetry.signs, float)[:, 0] ** (orders[:, None] % 2)
        both = np.stack(np.split(balance, 2, axis=-1)) * (turn[:, :, None] * turn[:, None])
        if (modes := _common_modes(both)) is not None:
            basis, own = turn[..., None] * modes[0], modes[1][:, :, 0]
            balance = own.transpose(1, 3, 2, 0)[..., None, :]
            drive = (basis.swapaxes(1, 2) @ drive).transpose(0, 3, 2, 1, 4)
            outputs = outputs.reshape(len(hertz), orders.size, -1, count) @ basis
            outputs = outputs.reshape(*outputs.shape[:2], -1, 2, count).transpose(0, 4, 1, 2, 3)
    return Sidebands(hertz[:, None], balance, drive, outputs, direct)


def _common_modes(matrices: ComplexArray) -> tuple[FloatArray, ComplexArray] | None:
    """Orthonormal vectors that make all the matrices diagonal, and those diagonals; if any do."""
    count = matrices.shape[-1]
    scaled = (matrices[1] * BALLAST_S).reshape(-1, count, count)
    # In a mixture of them all, only modes that always agree have one eigenvalue.
    mixture = np.einsum(
        "m,mij->ij", np.sin(np.arange(1, len(scaled) + 1)), scaled.real + scaled.imag
    )
    vectors = np.linalg.eigh(mixture + mixture.T)[1]
    turned = (matrices.reshape(-1, count * count) @ np.kron(vectors, vectors)).reshape(
        matrices.shape
    )
    rest = np.abs(turned * (1 - np.eye(count))).reshape(2, -1).max(axis=1) * [1, BALLAST_S]
    return (vectors, turned.diagonal(0, -2, -1)) if rest.max() < _ROUNDING else None
