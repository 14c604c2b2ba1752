"""A saved fit, opened again."""


class Tuning:
    """A saved fit, opened again."""
