"""A study, and how its file is loaded."""
