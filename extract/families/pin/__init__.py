"""The PIN diode: a resistor that its bias current sets."""
