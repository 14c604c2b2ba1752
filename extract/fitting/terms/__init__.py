"""The residuals of each kind of measurement, each with its own noise."""
