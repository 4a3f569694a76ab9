"""A stock as the analyst typed it: nested plain settings, before validation."""
