"""A study's settings, its calendar, and its releases and returns as arrays."""
