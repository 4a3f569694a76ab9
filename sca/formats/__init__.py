"""Stocks and results on disk."""
