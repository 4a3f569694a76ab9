"""Reference points, and the per-recruit and equilibrium curves that they lie on."""
