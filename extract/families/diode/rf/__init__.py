"""Parasitics and charge, from S-parameters."""
