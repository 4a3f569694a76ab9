"""Lengths that were recorded in classes which the bins of an age-length key cut through."""

import numpy as np

MIN_STEPS = 3  # fewer equal steps between the lengths may arise by chance
_UNITS = 10**6  # lengths are compared as whole millionths, so that 0.1 + 0.2 is 0.3


def cut_class_width(lengths: np.ndarray, other_lengths: np.ndarray, bins: np.ndarray) -> float | None:
    """The width of the classes that `lengths` were recorded in, if that puts fish in the wrong `bins`.

    A class goes whole into the bin of its recorded length. That is harmless if no bin edge lies inside a class, or if
    the fish that it is matched with, `other_lengths`, were recorded in the same classes. `bins` is a width or edges.
    """
    recorded = np.unique(_whole(lengths))
    steps = np.diff(recorded)
    width = np.gcd.reduce(steps)
    if np.sum(steps == width) < MIN_STEPS or not np.any((_whole(other_lengths) - recorded[0]) % width):
        return None
    edges = _whole(bins if bins.ndim else bins * np.arange(2))
    if bins.ndim:
        edges = edges[(edges > recorded[0]) & (edges < recorded[-1] + width)]
    # A class is recorded by its lower edge, or else by its middle, and then starts at a multiple of its width.
    if any(not np.any((edges - start) % width) for start in (recorded[0], 0)):
        return None
    return float(width / _UNITS)


def _whole(lengths: np.ndarray) -> np.ndarray:
    return np.round(lengths * _UNITS).astype(np.int64)
