"""Lengths that were recorded in classes which the bins of an age-length key cut through."""

import numpy as np
import pandas as pd

MIN_STEPS = 3  # fewer equal steps between the lengths may arise by chance
MIN_SHARE_ON_GRID = 0.9  # a few fish measured more finely do not undo the bias in the rest
_UNITS = 10**6  # lengths are compared as whole millionths, so that 0.1 + 0.2 is 0.3


def cut_class_width(lengths: pd.Series, other_lengths: pd.Series, bins: np.ndarray) -> float | None:
    """The width of the classes that `lengths` were recorded in, if that puts fish in the wrong `bins`.

    A class goes whole into the bin of its recorded length. That is harmless if no bin edge lies inside a class, or if
    the fish that it is matched with, `other_lengths`, were recorded in the same classes. `bins` is a width or edges.
    Both series hold numbers of fish, indexed by length in rising order.
    """
    recorded, width = _classes(lengths)
    if not width or _share_on_grid(other_lengths, recorded[0], width) >= MIN_SHARE_ON_GRID:
        return None
    edges = _whole(bins if bins.ndim else bins * np.arange(2))
    if bins.ndim:
        edges = edges[(edges > recorded[0]) & (edges < recorded[-1] + width)]
    # A class is recorded by its lower edge, or else by its middle, and then starts at a multiple of its width.
    if any(not np.any((edges - start) % width) for start in (recorded[0], 0)):
        return None
    return float(width / _UNITS)


def _classes(fish: pd.Series) -> tuple[np.ndarray, int]:
    """The lengths on the coarsest grid that holds nearly all the fish, and its width, which is 0 if there is none."""
    lengths = _whole(fish.index.to_numpy())
    commonest = lengths[fish.argmax()]
    for width in np.unique(np.diff(np.unique(lengths)))[::-1]:
        on_grid = lengths[(lengths - commonest) % width == 0]
        enough_steps = np.sum(np.diff(on_grid) == width) >= MIN_STEPS
        if enough_steps and _share_on_grid(fish, commonest, width) >= MIN_SHARE_ON_GRID:
            return on_grid, int(width)
    return lengths, 0


def _share_on_grid(fish: pd.Series, start: int, width: int) -> float:
    return float(np.average((_whole(fish.index.to_numpy()) - start) % width == 0, weights=fish))


def _whole(lengths: np.ndarray) -> np.ndarray:
    return np.round(lengths * _UNITS).astype(np.int64)
