"""Diet, and the abundance of prey."""
