"""Errors that many points share, as the budget sizes them."""
