"""Settings without effect, and data that look mistaken."""
