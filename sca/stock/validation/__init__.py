"""Faults that no single setting shows."""
