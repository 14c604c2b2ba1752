"""The two kernels, for tests that hold one against the other."""

from unittest.mock import patch

import pytest

from extract import kernel

needs_kernel = pytest.mark.skipif(not kernel.library(), reason="the C kernel is not built")


def numpy_only():
    return patch.object(kernel, "library", lambda: None)
