"""Readers of network-parameter formats."""
