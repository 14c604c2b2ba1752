"""A model in other simulators' formats."""
