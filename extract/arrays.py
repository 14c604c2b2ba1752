"""Array types and slices, shared by all layers."""

from collections.abc import Iterable
from itertools import accumulate, pairwise

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]


def spans(sizes: Iterable[int]) -> list[slice]:
    """Where each part lies, when parts of these sizes are put end to end."""
    return [slice(*ends) for ends in pairwise(accumulate(sizes, initial=0))]


def as_complex(real: FloatArray, imaginary: FloatArray) -> ComplexArray:
    """Several times quicker than real + 1j imaginary."""
    both = np.empty(real.shape, dtype=complex)
    both.real, both.imag = real, imaginary
    return both
