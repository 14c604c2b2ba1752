"""Fitting C-V curves."""
