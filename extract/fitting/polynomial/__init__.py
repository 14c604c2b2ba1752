"""A capacitance series, from harmonics, C-V curves or S-parameters."""
