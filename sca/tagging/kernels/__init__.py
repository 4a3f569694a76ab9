"""The likelihood of tag returns and telemetry, as kernels with their adjoints."""
