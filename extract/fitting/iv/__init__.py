"""Fitting I-V curves."""
