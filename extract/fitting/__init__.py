"""Fitting: start values, residuals for each kind of measurement, model choice and uncertainty."""
