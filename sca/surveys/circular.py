"""Statistics of bearings, and the counts behind rose diagrams."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from sca.surveys.columns import (
    Names,
    Source,
    groups,
    measurements,
    names,
    open_table,
    refuse_clashes,
    row_list,
    split,
    table_notes,
)
from sca.surveys.pooling import pooling_notes
from sca.surveys.repeats import FISH_IDS, repeat_notes
from sca.surveys.result import SurveyResult
from sca.tables import InputError

DISTANCE_CLASSES = (10.0, 50.0, 100.0)


class Directions(SurveyResult):
    """Tables: "directions" (mean bearing, spread and Rayleigh test) and "rose" (counts by sector and distance)."""

    def __init__(self, title: str, tables: dict[str, pd.DataFrame], by: list[str], notes: list[str]) -> None:
        self.by = tuple(by)
        super().__init__(title, tables, notes)


def circular_statistics(
    bearings: Source,
    *,
    by: Names = (),
    bearing: str = "bearing",
    distance: str | None = None,
    sector: int = 20,
    distance_classes: Sequence[float] = DISTANCE_CLASSES,
) -> Directions:
    """Summarise bearings, in degrees clockwise from north. A rose's sectors start at north.

    If a `distance` column is named, the rose is also split at the `distance_classes`.
    """
    by = names(by)
    refuse_clashes(by, ("bearing", "distance", "n", "count"))
    table = open_table(bearings, "bearings", bearing, distance, *by)
    notes: list[str] = []
    moves = groups(table, by, notes).assign(bearing=table.numbers(bearing, missing=True, minimum=-360, maximum=360))
    known = moves["bearing"].notna().to_numpy()
    if not known.any():
        raise InputError(f'{table.source}: no row has a value in "{bearing}". Add the bearings.')
    if not known.all():
        notes.append(f"Left out for want of a bearing: {row_list(table, ~known)}.")
    if known.sum() > 4 and moves["bearing"].abs().max() <= 2 * np.pi:
        notes.append("Every bearing is below 6.3. They are read as degrees; convert them if they are radians.")
    moves = moves[known]
    if distance:
        moves = moves.assign(distance=measurements(table.take(known), distance, notes, minimum=0))
    advice = "Each row is taken as one bearing. Name one as the distance (--distance) or a group (--by) to use it."
    notes += table_notes(table, advice)
    notes += pooling_notes(table, "group by it (--by), or keep the rows of one")
    notes += repeat_notes(table, FISH_IDS)
    return Directions("Directions", direction_tables(moves, by, sector, distance_classes), by, notes)


def direction_tables(
    moves: pd.DataFrame, by: list[str], sector: int, distance_classes: Sequence[float]
) -> dict[str, pd.DataFrame]:
    """From the columns `bearing` and, if there is one, `distance`. Rows with no bearing are not counted."""
    if not 1 <= sector <= 180 or 360 % sector:
        raise InputError(f"Sectors of {sector} degrees do not divide the circle. Try 10, 20, 30 or 45.")
    edges = [0.0, *distance_classes, np.inf] if "distance" in moves else [0.0, np.inf]
    if not np.all(np.diff(edges) > 0):
        raise InputError(f"The distance classes, {distance_classes}, must be above 0 and in rising order.")
    titles = [f"{low:g} to {high:g}" if high < np.inf else f"{low:g} or more" for low, high in pairwise(edges)]
    starts = np.arange(0, 360, sector)
    summaries, roses = [], []
    for group, rows in split(moves, by):
        rows = rows[rows["bearing"].notna()]
        bearings = compass(rows["bearing"].to_numpy())
        summaries.append(group | _summary(bearings))
        distances = rows["distance"] if "distance" in rows else np.zeros(len(rows))
        counts = np.zeros((len(starts), len(titles)), int)
        np.add.at(counts, ((bearings // sector).astype(int), np.searchsorted(edges, distances, side="right") - 1), 1)
        sectors = {"bearing_from": starts.repeat(len(titles)), "bearing_to": starts.repeat(len(titles)) + sector}
        classes = np.tile(titles if len(titles) > 1 else ["all"], len(starts))
        roses.append(pd.DataFrame(group | sectors | {"distance_class": classes, "count": counts.ravel()}))
    return {"directions": pd.DataFrame(summaries), "rose": pd.concat(roses)}


def compass(degrees: np.ndarray | float) -> np.ndarray:
    """Degrees in [0, 360). Rounding first keeps due north from coming out as 359.99999999999."""
    return np.asarray(np.round(degrees, 10) % 360)


def _summary(bearings: np.ndarray) -> dict[str, float]:
    n = len(bearings)
    resultant = np.exp(1j * np.radians(bearings)).mean() if n else np.nan
    length = 0.0 if abs(resultant) < 1e-12 else float(np.minimum(abs(resultant), 1))
    z = n * length**2
    correction = 1.0
    if 0 < n < 50:
        correction += (2 * z - z**2) / (4 * n) - (24 * z - 132 * z**2 + 76 * z**3 - 9 * z**4) / (288 * n**2)
    return {
        "n": n,
        "mean_bearing": float(compass(np.angle(resultant, deg=True))) if length else np.nan,
        "resultant_length": length,
        "circular_variance": 1 - length,
        "circular_sd_degrees": np.degrees(np.sqrt(2 * np.log(1 / length))) if length else np.inf,
        "rayleigh_z": z,
        "rayleigh_p": float(np.clip(np.exp(-z) * correction, 0, 1)) if n > 1 else np.nan,
    }
