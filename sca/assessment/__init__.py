"""Fitting a stock, and what follows from one fit."""
