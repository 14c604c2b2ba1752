"""The SPICE diode and the anti-parallel pair. Other families build on its junction."""
