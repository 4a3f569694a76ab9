"""What strings analyses together: the list of them, `assess` and `compare`."""
