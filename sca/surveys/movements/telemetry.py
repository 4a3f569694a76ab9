"""Monthly moves of telemetered fish along an estuary, set against salinity and season."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from sca.surveys.samples.cell_text import fold
from sca.surveys.samples.columns import Source, labels, measurements, open_table, refuse_rows, season_of, table_notes
from sca.surveys.samples.pooling import pooling_notes
from sca.surveys.samples.result import SurveyResult, listing
from sca.tables import InputError, Table

_DIRECTIONS = ("upstream", "downstream", "stationary")
# Whether each status that a fix may have means that the fish has left.
_HAS_EMIGRATED = {
    "": False,
    "na": False,
    "located": False,
    "alive": False,
    "present": False,
    "emigrated": True,
    "emigrant": True,
}


class TelemetryMoves(SurveyResult):
    """The monthly moves of telemetered fish, from `telemetry_moves`.

    The table "regressions" relates them to the change in salinity, and "seasonality" tests for differences
    between seasons. "months" counts the moves of each month, and "moves" lists them.

    Attributes
    ----------
    title : str
        A line that says what was estimated.
    notes : tuple of str
        What was left out, assumed or doubtful. Each note is also logged as a warning.

    Examples
    --------
    >>> dates = ["2020-01-15", "2020-02-15", "2020-03-15"]
    >>> fixes = pd.DataFrame({"fish": "A", "date": dates, "km_upstream": [2.0, 5.0, 4.0]})
    >>> salinities = pd.DataFrame({"date": dates, "salinity": [8, 12, 10]})
    >>> moves = sca.surveys.telemetry_moves(fixes, salinities)
    >>> list(moves.tables())
    ['regressions', 'seasonality', 'months', 'moves']
    """


def telemetry_moves(
    fixes: Source,
    salinities: Source,
    *,
    fish: str = "fish",
    date: str = "date",
    position: str = "km_upstream",
    status: str = "status",
    salinity: str = "salinity",
    threshold: float = 0.05,
    min_fish: int = 4,
    seasons: Sequence[int] = (3, 6, 9, 12),
) -> TelemetryMoves:
    """Relate the monthly moves of telemetered fish along an estuary to salinity and season.

    A move runs between a fish's last fixes in consecutive months. The shares of fish that move upstream, move
    downstream and emigrate are each fitted by least squares::

        share = intercept + slope * (this month's mean salinity - last month's)

    Seasons are compared by chi-square tests of emigration and direction, and by a one-way analysis of variance
    of the rate of movement. All the tests treat repeated moves of one fish as independent.

    Parameters
    ----------
    fixes : DataFrame, str or path
        A row for each time that a fish was located, or was found to have left.
    salinities : DataFrame, str or path
        Dated readings of salinity, which are averaged by month.
    fish : str, default "fish"
        The column of fish labels.
    date : str, default "date"
        The column of dates, in both tables.
    position : str, default "km_upstream"
        The column of km along the estuary, rising upstream.
    status : str, default "status"
        The column in which "emigrated" marks the date that a fish left. The table need not have one.
    salinity : str, default "salinity"
        The column of salinities.
    threshold : float, default 0.05
        A fish that moves no more km than this is stationary.
    min_fish : int, default 4
        A month's share is left out of a regression if it rests on fewer fish than this.
    seasons : list of int, default (3, 6, 9, 12)
        The first month of each season.

    Returns
    -------
    TelemetryMoves
        The regressions, the tests and the moves.

    Examples
    --------
    >>> dates = ["2020-01-15", "2020-02-15", "2020-03-15"]
    >>> fixes = pd.DataFrame({"fish": "A", "date": dates, "km_upstream": [2.0, 5.0, 4.0]})
    >>> salinities = pd.DataFrame({"date": dates, "salinity": [8, 12, 10]})
    >>> moves = sca.surveys.telemetry_moves(fixes, salinities)
    >>> moves.table("moves")["move"].tolist()
    ['upstream', 'downstream']
    """
    if not threshold >= 0 or min_fish < 1:
        raise InputError("The threshold must be 0 km or more, and the least number of fish 1 or more.")
    notes: list[str] = []
    required_status = None if status == "status" else status  # only a column that the user named must exist
    table = open_table(fixes, "fixes", fish, date, position, required_status)
    moves = _moves(_read_fixes(table, fish, date, position, status, notes), threshold, notes)
    if moves.empty:
        raise InputError(f"{table.source}: no fish has fixes in two consecutive months, so there are no moves.")
    moves["season"] = season_of(moves["month"].dt.month.to_numpy(), seasons)
    readings = open_table(salinities, "salinities", date, salinity)
    values = pd.Series(measurements(readings, salinity, notes, missing=True, minimum=0))
    mean_salinity = values.groupby(pd.DatetimeIndex(readings.dates(date)).to_period("M")).mean()
    notes += table_notes(table, "Name one as the position (--position) to use it.")
    notes += table_notes(readings, "Readings are averaged by month. Name one as the salinity (--salinity) to use it.")
    for source in (table, readings):
        notes += pooling_notes(source, "analyse the rows of each apart")

    months = _monthly_shares(moves, mean_salinity, min_fish, notes)
    change = months["salinity_change"].to_numpy()
    regressions = [
        {"move": move} | _regression(change, months[f"share_{move}"].to_numpy(), move, notes)
        for move in ("upstream", "downstream", "emigrated")
    ]
    tables = {
        "regressions": pd.DataFrame(regressions),
        "seasonality": _seasonality(moves, notes),
        "months": months.rename_axis(columns=None).reset_index().astype({"month": str}),
        "moves": moves.astype({"month": str}),
    }
    return TelemetryMoves("Telemetry moves against the monthly change in salinity", tables, notes)


def _read_fixes(table: Table, fish: str, date: str, position: str, status: str, notes: list[str]) -> pd.DataFrame:
    states = table.labels(status, missing=True) if table.has(status) else [""] * len(table)
    refuse_rows(
        table,
        np.array([fold(state) not in _HAS_EMIGRATED for state in states]),
        lambda row: f'status "{states[row]}" is not "located" or "emigrated". Remove the fixes of dead or caught fish.',
    )
    fixes = pd.DataFrame(
        {
            "fish": labels(table, fish, notes),
            "date": table.dates(date),
            "emigrated": [_HAS_EMIGRATED[fold(state)] for state in states],
            "km": measurements(table, position, notes, missing=True),
        }
    )
    refuse_rows(
        table, fixes["km"].isna() & ~fixes["emigrated"], lambda _: "the fix has no position. Add it, or remove the row."
    )
    fixes["month"] = fixes["date"].dt.to_period("M")
    return fixes.sort_values(["fish", "date", "emigrated"], kind="stable")


def _moves(fixes: pd.DataFrame, threshold: float, notes: list[str]) -> pd.DataFrame:
    """A row for each fish and month in which it emigrated, or was located after being located the month before."""
    # A fish that is listed as gone month after month left only once.
    already_gone = fixes.groupby("fish")["emigrated"].shift(fill_value=False)
    fixes = fixes[~(fixes["emigrated"] & already_gone)]
    left_in_month = fixes.groupby(["fish", "month"])["emigrated"].transform("any")
    if fixes[~fixes["emigrated"]].duplicated(["fish", "month"]).any():
        notes.append("Some fish have several fixes in a month; the last is used.")
    last_fix = fixes.assign(km=fixes["km"].mask(fixes["emigrated"]), emigrated=left_in_month)
    last_fix = last_fix.drop_duplicates(["fish", "month"], keep="last")
    previous_fix = last_fix.groupby("fish")[["month", "date", "km"]].shift()
    consecutive = previous_fix["month"] + 1 == last_fix["month"]
    gaps = int(np.sum(previous_fix["km"].notna() & ~consecutive & ~last_fix["emigrated"]))
    if gaps:
        notes.append(f"{gaps} pairs of fixes skip a month, and are not counted as moves.")
    # Rounding keeps a move of exactly the threshold, such as 1.05 - 1.00, from passing it.
    km = (last_fix["km"] - previous_fix["km"]).round(9).where(~last_fix["emigrated"])
    move = np.select(
        [last_fix["emigrated"], km > threshold, km < -threshold], ["emigrated", "upstream", "downstream"], "stationary"
    )
    days = (last_fix["date"] - previous_fix["date"]).dt.days.where(km.notna())
    moves = last_fix[["fish", "month"]].assign(move=move, km=km, days=days, rate=km.abs() / days)
    return moves[last_fix["emigrated"] | (consecutive & km.notna())].reset_index(drop=True)


def _monthly_shares(moves: pd.DataFrame, mean_salinity: pd.Series, min_fish: int, notes: list[str]) -> pd.DataFrame:
    """Each month's count and share of each kind of move, and its change in mean salinity from the month before."""
    months = pd.crosstab(moves["month"], moves["move"]).reindex(columns=[*_DIRECTIONS, "emigrated"], fill_value=0)
    located, everyone = months[list(_DIRECTIONS)].sum(axis=1), months.sum(axis=1)
    change = mean_salinity.reindex(months.index).to_numpy() - mean_salinity.reindex(months.index - 1).to_numpy()
    months["salinity_change"] = change
    if np.isnan(change).any():
        notes.append(
            f"Skipped for want of salinity in the month or the one before: {listing(months.index[np.isnan(change)])}."
        )
    few = located < min_fish
    if few.any():
        notes.append(f"Shares of fewer than {min_fish} fish are skipped: {listing(months.index[few])}.")
    for move, among in (("upstream", located), ("downstream", located), ("emigrated", everyone)):
        months[f"share_{move}"] = months[move] / among.where(among >= min_fish)
    return months


def _regression(change: np.ndarray, share: np.ndarray, move: str, notes: list[str]) -> dict[str, float]:
    """The least-squares line of a share on the change in salinity, tested by F = (n - 2) r^2 / (1 - r^2)."""
    usable = np.isfinite(change + share)
    x, y, n = change[usable], share[usable], int(usable.sum())
    if n < 3 or np.ptp(x) < 1e-9 or np.ptp(y) == 0:
        cause = "fewer than 3 months are usable" if n < 3 else "the share, or the change in salinity, never varies"
        notes.append(f'No regression for "{move}": {cause}.')
        return {"months": n} | dict.fromkeys(("intercept", "slope", "slope_se", "r_squared", "f", "p"), np.nan)
    line = stats.linregress(x, y)
    r_squared = line.rvalue**2
    f = (n - 2) * r_squared / (1 - r_squared) if r_squared < 1 else np.inf
    estimates = {"intercept": line.intercept, "slope": line.slope, "slope_se": line.stderr}
    return {"months": n} | estimates | {"r_squared": r_squared, "f": f, "p": stats.f.sf(f, 1, n - 2)}


def _seasonality(moves: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Tests for differences between seasons. Chi-square is sum((observed - expected)^2 / expected)."""
    by_season = pd.crosstab(moves["season"].astype(str), moves["move"])
    rows = []

    def chi_square(test: str, observed: np.ndarray, expected: np.ndarray, df: int) -> None:
        statistic = np.sum((observed - expected) ** 2 / expected)
        rows.append((test, "chi-square", statistic, df, np.nan, stats.chi2.sf(statistic, df)))
        if expected.min() < 5:
            notes.append(f'The test of "{test}" has expected counts under 5, so its P is rough.')

    if "emigrated" in by_season and len(by_season) > 1:
        left, tracked = by_season["emigrated"].to_numpy(), by_season.sum(axis=1).to_numpy()
        chi_square("emigration counts", left, np.full(len(left), left.mean()), len(left) - 1)
        chi_square("emigration per fish tracked", left, left.sum() * tracked / tracked.sum(), len(left) - 1)
    stayed = moves[moves["move"] != "emigrated"]
    directions = pd.crosstab(stayed["season"].astype(str), stayed["move"]).to_numpy()
    if min(directions.shape) > 1:
        df = (directions.shape[0] - 1) * (directions.shape[1] - 1)
        chi_square("direction by season", directions, stats.contingency.expected_freq(directions), df)
    rates = [rate.to_numpy() for _, rate in stayed.groupby("season", observed=True)["rate"]]
    if len(rates) > 1 and any(np.ptp(rate) > 0 for rate in rates):
        anova = stats.f_oneway(*rates)
        rows.append(("rate by season", "F", anova.statistic, len(rates) - 1, len(stayed) - len(rates), anova.pvalue))
    if len(rows) < 4:
        notes.append("Tests of seasonality that lack two seasons, an emigrant or any variation are left out.")
    return pd.DataFrame(rows, columns=["test", "statistic", "value", "df", "residual_df", "p"])
