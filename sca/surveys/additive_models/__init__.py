"""The fitter of generalised linear and additive models."""
