"""Fitting a study's models, and their rates, checks and ranking."""
