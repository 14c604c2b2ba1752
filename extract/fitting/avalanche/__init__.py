"""The avalanche diode, from S-parameters at several bias currents."""
