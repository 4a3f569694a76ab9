"""How far, how fast and which way tagged fish moved between release and recovery."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sca.surveys.circular import DISTANCE_CLASSES, Directions, compass, direction_tables
from sca.surveys.columns import (
    Names,
    Source,
    groups,
    measurements,
    names,
    open_table,
    refuse_clashes,
    refuse_rows,
    row_list,
    rows_as_given,
    season_of,
    split,
    table_notes,
)
from sca.surveys.pooling import pooling_notes
from sca.surveys.repeats import FISH_IDS, repeat_notes
from sca.tables import InputError, Table

EARTH_RADIUS_KM = 6371.0088
# A stated distance may fall a little short of the great circle through rounding; one in miles falls far short.
MIN_SHARE_OF_GREAT_CIRCLE = 0.9
POSITION_ERROR_KM = 2.0  # about one minute of latitude
FAR_KM = 2000.0  # a position this far off is checked for slips of typing
_MEASURES = ("days", "distance", "bearing", "rate")


class Movement(Directions):
    """Tables: "summary", "fish" (each one's days, distance in km, bearing and rate), "directions" and "rose"."""

    def __init__(self, tables: dict[str, pd.DataFrame], by: list[str], tracks: pd.DataFrame, notes: list[str]) -> None:
        self._tracks = tracks
        super().__init__("Movement between release and recovery (km, days)", tables, by, notes)

    def tracks(self) -> pd.DataFrame:
        """Each fish's group and positions, with longitudes shifted so that tracks over the date line stay whole."""
        return self._tracks.copy()


def movement(
    recoveries: Source,
    *,
    by: Names = (),
    release: Sequence[str] = ("release_lat", "release_lon"),
    recovery: Sequence[str] = ("recovery_lat", "recovery_lon"),
    dates: Sequence[str] = ("release_date", "recovery_date"),
    days: str | None = None,
    distance: str | None = None,
    max_days: float | None = None,
    seasons: Sequence[int] | None = None,
    near: float = 10.0,
    sector: int = 20,
    distance_classes: Sequence[float] = DISTANCE_CLASSES,
) -> Movement:
    """Great-circle distance, bearing and rate for each fish, and their summaries for each group in `by`.

    `release` and `recovery` name latitude and longitude columns, in decimal degrees. Time at large comes from `dates`,
    or from the column `days`. `distance` names km to use instead of the great circle, such as a path through water.
    `seasons` (each one's first month) adds the season of release. `near` is the km under which a fish stayed near.
    """
    by = names(by)
    refuse_clashes(by, (*_MEASURES, "n", "count"))
    if any(isinstance(pair, str) or len(pair) != 2 for pair in (release, recovery, dates)):
        raise InputError("Name two columns each for the release and the recovery (latitude, longitude) and the dates.")
    table = open_table(recoveries, "recoveries", *release, *recovery, days, distance)
    notes: list[str] = []
    start, end = _position(table, notes, *release), _position(table, notes, *recovery)
    km, bearing = great_circle(*start, *end)
    if np.any(flipped := (km > FAR_KM) & (np.abs(start[1] + end[1]) < 10) & (np.abs(start[1]) < 160)):
        notes.append(
            f"The longitude changes sign over more than 2,000 km; check for a lost minus: {row_list(table, flipped)}."
        )
    if np.any(swapped := _looks_swapped(start, end) | _looks_swapped(end, start)):
        notes.append(f"Latitude and longitude look swapped, and are used as typed: {row_list(table, swapped)}.")
    if distance:
        supplied = measurements(table, distance, notes, missing=True, minimum=0)
        if np.any(blank := np.isnan(supplied) & ~np.isnan(km)):
            notes.append(f'The great circle stands in for a blank "{distance}": {row_list(table, blank)}.')
        if np.any(short := supplied < MIN_SHARE_OF_GREAT_CIRCLE * km - POSITION_ERROR_KM):
            notes.append(
                f'"{distance}" is less than the great circle, which is the shortest path; check that it is in km, and '
                f"check the positions: {row_list(table, short)}."
            )
        km = np.where(np.isnan(supplied), km, supplied)
    elif table.has("distance"):
        notes.append(f'{table.source}: "distance" is replaced by the great circle. Name it as the distance to keep it.')
    at_large = _days_at_large(table, dates, days, notes)
    derived = {}
    if seasons is not None:
        derived["season"] = season_of(pd.DatetimeIndex(table.dates(dates[0])).month.to_numpy(), seasons)
    rate = km / np.where(at_large > 0, at_large, np.nan)
    measures = dict(zip(_MEASURES, (at_large, km, bearing, rate), strict=True))
    moves = groups(table, by, notes, **derived).assign(**measures)

    kept = np.ones(len(table), bool) if max_days is None else at_large <= max_days
    if not kept.any():
        raise InputError(f"{table.source}: no fish was recovered within {max_days:g} days. Raise the limit.")
    if not kept.all():
        notes.append(
            f"Left out {np.sum(~kept)} of {len(table)} fish not known to be recovered within {max_days:g} days."
        )
    at_origin = np.all(np.equal(start, 0), axis=0) | np.all(np.equal(end, 0), axis=0)
    for chosen, meaning in (
        (at_large == 0, "No rate, with zero days at large"),
        (np.isnan(km), "No distance, for want of a position"),
        (np.isnan(bearing) & ~np.isnan(km), "No bearing, as the positions coincide, are opposite or are missing"),
        (at_origin, "A position of latitude 0, longitude 0 is used as typed; leave it blank if it is unknown"),
    ):
        if np.any(chosen & kept):
            notes.append(f"{meaning}: {row_list(table, chosen & kept)}.")
    advice = "Name one as the days at large (--days), the distance (--distance) or a group (--by) to use it."
    notes += table_notes(table, f"Each row is taken as one fish. {advice}", besides=["distance"])
    notes += pooling_notes(table, "group by it (--by), or keep the rows of one", besides=dates)
    notes += repeat_notes(table, FISH_IDS)
    given = rows_as_given(recoveries, table).reset_index(drop=True)
    tables = {
        "summary": pd.DataFrame([group | _summary(rows, near) for group, rows in split(moves[kept], by)]),
        "fish": given.assign(**derived, **measures)[kept],
    }
    tables |= direction_tables(moves[kept], by, sector, distance_classes)
    return Movement(tables, by, pd.concat([moves[by], _tracks(start, end)], axis=1)[kept], notes)


def great_circle(
    latitude: np.ndarray, longitude: np.ndarray, to_latitude: np.ndarray, to_longitude: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Distance in km and initial bearing in degrees. There is no bearing to the same point, or to its antipode."""
    a, b, turn = np.radians(latitude), np.radians(to_latitude), np.radians(_shorter_way(to_longitude - longitude))
    east = np.sin(turn) * np.cos(b)
    north = np.cos(a) * np.sin(b) - np.sin(a) * np.cos(b) * np.cos(turn)
    haversine = np.sin((b - a) / 2) ** 2 + np.cos(a) * np.cos(b) * np.sin(turn / 2) ** 2
    bearing = np.where(np.hypot(east, north) > 1e-12, compass(np.degrees(np.arctan2(east, north))), np.nan)
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1))), bearing


def _looks_swapped(position: tuple[np.ndarray, np.ndarray], other_end: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """Positions far from the track's other end, or from the median position, that a swap brings ten times nearer."""
    latitude, longitude = position
    median = [np.full(len(degrees), pd.Series(degrees).median()) for degrees in position]
    swapped = np.zeros(len(latitude), bool)
    for reference in (other_end, median):
        as_typed, _ = great_circle(latitude, longitude, *reference)
        if_swapped, _ = great_circle(np.where(np.abs(longitude) <= 90, longitude, np.nan), latitude, *reference)
        swapped |= (as_typed > FAR_KM) & (if_swapped < as_typed / 10)
    return swapped


def _shorter_way(degrees: np.ndarray) -> np.ndarray:
    return degrees - 360 * np.round(degrees / 360)


def _position(table: Table, notes: list[str], latitude: str, longitude: str) -> tuple[np.ndarray, np.ndarray]:
    return (
        measurements(table, latitude, notes, missing=True, minimum=-90, maximum=90),
        measurements(table, longitude, notes, missing=True, minimum=-180, maximum=360),
    )


def _days_at_large(table: Table, dates: Sequence[str], days: str | None, notes: list[str]) -> np.ndarray:
    if days is None and not table.has(dates[1]):
        if not table.has("days"):
            notes.append(f'{table.source}: there is no column "{dates[1]}" or "days", so there are no rates.')
            return np.full(len(table), np.nan)
        days = "days"
    if days:
        at_large = measurements(table, days, notes, missing=True, minimum=0)
    else:
        released, recovered = (table.dates(column, missing=True) for column in dates)
        at_large = (recovered - released) / np.timedelta64(1, "D")
        refuse_rows(
            table,
            at_large < 0,
            lambda row: f"the recovery, {recovered[row]}, is before the release, {released[row]}. Correct the dates.",
        )
    if np.isnan(at_large).any():
        notes.append(f"No rate, for want of a time at large: {row_list(table, np.isnan(at_large))}.")
    return at_large


def _summary(moves: pd.DataFrame, near: float) -> dict[str, float]:
    summary: dict[str, float] = {"n": len(moves)}
    for name in ("days", "distance"):
        summary |= {
            f"{name}_mean": moves[name].mean(),
            f"{name}_se": moves[name].sem(),
            f"{name}_max": moves[name].max(),
        }
    rate = moves["rate"]
    summary |= {"rate_n": rate.count(), "rate_mean": rate.mean(), "rate_se": rate.sem()}
    return summary | {"share_near": (moves["distance"].dropna() < near).mean()}


def _tracks(start: tuple[np.ndarray, np.ndarray], end: tuple[np.ndarray, np.ndarray]) -> pd.DataFrame:
    centre = np.angle(np.nansum(np.exp(1j * np.radians(start[1]))), deg=True)
    longitude = centre + _shorter_way(start[1] - centre)
    ends = {"recovery_lat": end[0], "recovery_lon": longitude + _shorter_way(end[1] - start[1])}
    return pd.DataFrame({"release_lat": start[0], "release_lon": longitude} | ends)
