"""Harmonic balance: frequency grids, the balance equations, Newton's method and sweeps."""
