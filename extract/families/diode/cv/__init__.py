"""Charge, from C-V curves."""
