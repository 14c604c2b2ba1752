"""The page of `diode-extract tune`, in Bokeh. All that it does to a fit is a call of `Tuning`."""
