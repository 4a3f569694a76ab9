"""Checks of a fit that need to know about fish: its scale, and the limits and defaults that it reached."""
