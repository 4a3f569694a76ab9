"""The figures and captions of each diagnostic, at the same path as the diagnostic has in `sca.diagnostics`."""
