"""Fitting S-parameters."""
