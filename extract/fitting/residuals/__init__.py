"""A dataset for each kind of measurement: its noise, and its residuals against a circuit."""
