"""One fit of several sizes of a diode."""
