"""Indices of abundance from survey hauls."""
