"""Maximum likelihood for any model written as kernels. Knows no fish."""
