"""Distances, directions and speeds of tagged fish."""
