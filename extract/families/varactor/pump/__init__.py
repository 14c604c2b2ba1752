"""A pumped varactor in a linear network, after Oliver (1967)."""
