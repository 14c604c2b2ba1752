"""Errors of the lab that a fit can solve for, as candidates of the selection."""
