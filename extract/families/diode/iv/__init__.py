"""Conduction, from I-V curves."""
