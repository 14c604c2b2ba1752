"""SPICE libraries as vendors ship them. Only the part that is asked for is read closely."""
