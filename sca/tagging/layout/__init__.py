"""Which parameter gives each rate, in each period, age and group."""
