"""The figures and captions of the results in `sca.workflow`."""
