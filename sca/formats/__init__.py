"""Stocks and results on disk.

Each folder reads one format into a `Stock`: `native` is our own TOML and CSV files, `asap` is ASAP3's input file, and
`lowestoft` is the folder of tables that ICES working groups keep. `loading.py` tells which format a path holds.
"""
