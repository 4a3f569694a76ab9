"""Monthly moves of telemetered fish along an estuary, set against salinity and season."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import stats

from sca.surveys.cell_text import fold
from sca.surveys.columns import Source, labels, measurements, open_table, refuse_rows, season_of, table_notes
from sca.surveys.pooling import pooling_notes
from sca.surveys.result import SurveyResult, listing
from sca.tables import InputError, Table

_DIRECTIONS = ("upstream", "downstream", "stationary")
_STATUS = dict.fromkeys(("", "na", "located", "alive", "present"), False) | dict.fromkeys(
    ("emigrated", "emigrant"), True
)


class TelemetryMoves(SurveyResult):
    """Tables: "regressions" on the change in salinity, "seasonality" tests, "months" and "moves"."""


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
    """Regress the monthly shares of fish moving up, moving down and emigrating on the change in mean salinity.

    `position` is km along the estuary, rising upstream. A `status` of "emigrated" marks the date a fish left. A move
    runs between a fish's last fixes in consecutive months, and is stationary unless it is over `threshold` km.
    """
    if not threshold >= 0 or min_fish < 1:
        raise InputError("The threshold must be 0 km or more, and the least number of fish 1 or more.")
    notes: list[str] = []
    table = open_table(fixes, "fixes", fish, date, position, None if status == "status" else status)
    moves = _moves(_read_fixes(table, fish, date, position, status, notes), threshold, notes)
    if moves.empty:
        raise InputError(f"{table.source}: no fish has fixes in two consecutive months, so there are no moves.")
    moves["season"] = season_of(moves["month"].dt.month.to_numpy(), seasons)
    readings = open_table(salinities, "salinities", date, salinity)
    values = pd.Series(measurements(readings, salinity, notes, missing=True, minimum=0))
    monthly = values.groupby(pd.DatetimeIndex(readings.dates(date)).to_period("M")).mean()
    notes += table_notes(table, "Name one as the position (--position) to use it.")
    notes += table_notes(readings, "Readings are averaged by month. Name one as the salinity (--salinity) to use it.")
    for source in (table, readings):
        notes += pooling_notes(source, "analyse the rows of each apart")

    months = pd.crosstab(moves["month"], moves["move"]).reindex(columns=[*_DIRECTIONS, "emigrated"], fill_value=0)
    located, everyone = months[list(_DIRECTIONS)].sum(axis=1), months.sum(axis=1)
    change = monthly.reindex(months.index).to_numpy() - monthly.reindex(months.index - 1).to_numpy()
    months["salinity_change"] = change
    if np.isnan(change).any():
        notes.append(
            f"Skipped for want of salinity in the month or the one before: {listing(months.index[np.isnan(change)])}."
        )
    if (few := located < min_fish).any():
        notes.append(f"Shares of fewer than {min_fish} fish are skipped: {listing(months.index[few])}.")
    regressions = []
    for move, among in (("upstream", located), ("downstream", located), ("emigrated", everyone)):
        share = months[f"share_{move}"] = months[move] / among.where(among >= min_fish)
        regressions.append({"move": move} | _regression(change, share.to_numpy(), move, notes))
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
        np.array([fold(state) not in _STATUS for state in states]),
        lambda row: f'status "{states[row]}" is not "located" or "emigrated". Remove the fixes of dead or caught fish.',
    )
    fixes = pd.DataFrame(
        {
            "fish": labels(table, fish, notes),
            "date": table.dates(date),
            "emigrated": [_STATUS[fold(state)] for state in states],
            "km": measurements(table, position, notes, missing=True),
        }
    )
    refuse_rows(
        table, fixes["km"].isna() & ~fixes["emigrated"], lambda _: "the fix has no position. Add it, or remove the row."
    )
    fixes["month"] = fixes["date"].dt.to_period("M")
    return fixes.sort_values(["fish", "date", "emigrated"], kind="stable")


def _moves(fixes: pd.DataFrame, threshold: float, notes: list[str]) -> pd.DataFrame:
    # A fish that is listed as gone month after month left only once.
    fixes = fixes[~(fixes["emigrated"] & fixes.groupby("fish")["emigrated"].shift(fill_value=False))]
    left = fixes.groupby(["fish", "month"])["emigrated"].transform("any")
    if fixes[~fixes["emigrated"]].duplicated(["fish", "month"]).any():
        notes.append("Some fish have several fixes in a month; the last is used.")
    last = fixes.assign(km=fixes["km"].mask(fixes["emigrated"]), emigrated=left)
    last = last.drop_duplicates(["fish", "month"], keep="last")
    before = last.groupby("fish")[["month", "date", "km"]].shift()
    follows = before["month"] + 1 == last["month"]
    if gaps := int(np.sum(before["km"].notna() & ~follows & ~last["emigrated"])):
        notes.append(f"{gaps} pairs of fixes skip a month, and are not counted as moves.")
    # Rounding keeps a move of exactly the threshold, such as 1.05 - 1.00, from passing it.
    km = (last["km"] - before["km"]).round(9).where(~last["emigrated"])
    move = np.select(
        [last["emigrated"], km > threshold, km < -threshold], ["emigrated", *_DIRECTIONS[:2]], "stationary"
    )
    days = (last["date"] - before["date"]).dt.days.where(km.notna())
    moves = last[["fish", "month"]].assign(move=move, km=km, days=days, rate=km.abs() / days)
    return moves[last["emigrated"] | (follows & km.notna())].reset_index(drop=True)


def _regression(change: np.ndarray, share: np.ndarray, move: str, notes: list[str]) -> dict[str, float]:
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
    seen = pd.crosstab(moves["season"].astype(str), moves["move"])
    rows = []

    def chi_square(test: str, observed: np.ndarray, expected: np.ndarray, df: int) -> None:
        statistic = np.sum((observed - expected) ** 2 / expected)
        rows.append((test, "chi-square", statistic, df, np.nan, stats.chi2.sf(statistic, df)))
        if expected.min() < 5:
            notes.append(f'The test of "{test}" has expected counts under 5, so its P is rough.')

    if "emigrated" in seen and len(seen) > 1:
        left, tracked = seen["emigrated"].to_numpy(), seen.sum(axis=1).to_numpy()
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
