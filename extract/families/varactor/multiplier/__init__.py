"""Optimum varactor frequency multipliers, after Burckhardt (1965)."""
