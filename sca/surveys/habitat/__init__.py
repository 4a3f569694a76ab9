"""Habitat models: catch against the environment."""
