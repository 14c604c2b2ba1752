"""Netlists, their linear solution, DC and small-signal analysis, mounts and the model."""
