"""Changing a stock, and saying what changed."""
