"""A device whose current and capacitance are power series."""
