"""Searches within bounds. They see only numbers and their slopes, and know no diode."""
