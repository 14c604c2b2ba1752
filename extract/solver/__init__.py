"""Least squares within bounds, for any search. It sees only residuals and a Jacobian."""
