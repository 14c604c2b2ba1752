"""Plots, built on Matplotlib figures without pyplot, so that no window or backend is needed."""
