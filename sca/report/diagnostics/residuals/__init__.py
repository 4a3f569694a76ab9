"""The figures and captions of the tests of residuals."""
