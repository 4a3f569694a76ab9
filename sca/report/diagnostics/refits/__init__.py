"""The figures and captions of the diagnostics that change the stock and refit it."""
