"""Oliver's storage-time equation as printed, solved without the package."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import erf


def storage_s(ratio, lifetime_s, beta):
    """`ratio` is the reverse current over the forward."""
    root = np.sqrt(1 + beta)

    def excess(x):
        drawn = 1 + root * erf(root * np.sqrt(x / beta)) - np.exp(-x) * (1 + erf(np.sqrt(x / beta)))
        return drawn / (1 + root) - 1 / (1 + ratio)

    return lifetime_s * brentq(excess, 1e-12, 50, xtol=1e-14)
