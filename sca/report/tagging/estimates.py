"""Figures of estimated rates and selectivity, from one fit or a model average."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.report.drawing.style import BLUE, age_axis, band, colours, label, legend, panels
from sca.report.plot import figure
from sca.report.tagging.common import TITLES, from_zero, marked, time_axis, time_title, times
from sca.tables import InputError
from sca.tagging import Comparison, Fit
from sca.tagging.quantities import AT_LIMIT, CHANCES, ON_BOUND
from sca.tagging.result import Result

_MORTALITY = ("harvest", "release", "natural_mortality", "total_mortality")


def leading_quantities(table: pd.DataFrame) -> list[str]:
    known = table.dropna(subset="estimate")["quantity"].unique().tolist()
    extra = [name for name in known if name.startswith(("new_", "telemetry_"))]
    return (
        [name for name in _MORTALITY if name in known] or [n for n in ("survival", "recovery") if n in known]
    ) + extra


def _series(ax: Axes, rows: pd.DataFrame, colour: str, name: str | None) -> None:
    """Steps, since a rate holds throughout its period. A year is centred on its label; a month starts at it."""
    x, limited = times(rows["period"]), (rows["status"] == AT_LIMIT).to_numpy()
    half = np.diff(x).min() / 2 if len(x) > 1 else 0.5
    x = x + half * isinstance(rows["period"].iloc[0], str)
    estimate, lower, upper = (
        np.repeat(values.to_numpy(float), 2)
        for values in (rows["estimate"].mask(limited), rows["lower"], rows["upper"])
    )
    band(ax, np.column_stack([x - half, x + half]).ravel(), estimate, lower, upper, colour, label=name)
    bound = (rows["status"] == ON_BOUND).to_numpy()
    if bound.any():
        ax.plot(x[bound], rows["estimate"][bound], "o", color=colour, markerfacecolor="white", markersize=3.5,
                label="On a bound: no interval")  # fmt: skip
    if limited.any():
        ax.plot(x[limited], np.full(limited.sum(), 0.97), "^", color=colour, markersize=5,
                transform=ax.get_xaxis_transform(), label="No finite estimate")  # fmt: skip


def _draw(result: Result, table: pd.DataFrame, quantity: str | None, ylabel: str) -> Figure:
    """A panel for each quantity; or, for one quantity, for each age."""
    names = leading_quantities(table) if quantity is None else [table["quantity"].iloc[0]]
    table = table[table["quantity"].isin(names)]
    if table["age"].nunique() > 1 and getattr(result.study._tags, "plus_group", False):
        oldest = result.study._ages[-1]
        table = table.assign(age=table["age"].replace({oldest: f"{oldest}+" if isinstance(oldest, int) else oldest}))
    by_age = quantity is not None and table["age"].nunique() > 1
    parts = [
        (f"Age {age}", rows) for age, rows in table.groupby("age", sort=False)
    ] if by_age else [(TITLES[name], table[table["quantity"] == name]) for name in names]  # fmt: skip
    keys = [key for key in ("age", "group", "fate") if key in table and not (by_age and key == "age")]

    def line_names(rows: pd.DataFrame) -> pd.Series:
        varying = [
            key
            for key in keys
            if rows.groupby(["period", *(k for k in keys if k != key)])["estimate"].nunique().max() > 1
        ]
        texts = [
            rows[key].astype(str).str.replace(r"^(?=\d)", "Age " if key == "age" else "", regex=True) for key in varying
        ]
        return (
            texts[0].str.cat(texts[1:], sep=", ")
            if len(texts) > 1
            else texts[0]
            if texts
            else pd.Series("", rows.index)
        )

    lines = [line_names(rows) for _, rows in parts]
    palette = colours(name for each in lines for name in each if name)
    if all(name in CHANCES for name in names):
        ylabel = "Probability"
    ylabel = f"{TITLES[names[0]]}, {ylabel.lower()}" if by_age else ylabel
    drawing, axes = panels(len(parts), sharex=True, xlabel=time_title(result.study), ylabel=ylabel)
    for ax, (title, rows), line in zip(axes, parts, lines, strict=False):
        for name, series in rows.groupby(line, sort=False):
            series = series.sort_values("estimate", kind="stable").drop_duplicates("period").sort_index()
            series = series.iloc[np.argsort(times(series["period"]))]
            _series(ax, series, palette.get(name, BLUE), label(name) if name else None)
        ax.set_title(label(title))
        from_zero(ax, rows[rows["status"] != AT_LIMIT])
        time_axis(ax, result.study)
    legend(drawing)
    return marked(drawing, result, result.study)


@figure(Comparison, "rates")
@figure(Fit, "rates")
def rates(result: Result, quantity: str | None = None) -> Figure:
    return _draw(result, result.rates(quantity), quantity, f"Rate per {result.study.rate_unit}")


@figure(Comparison, "annual_rates")
@figure(Fit, "annual_rates")
def annual_rates(result: Result, quantity: str | None = None) -> Figure:
    table = result.annual_rates(quantity).rename(columns={"year": "period"})
    return _draw(result, table[table["periods"] == table["periods"].max()], quantity, "Sum over the year")


def selectivity_curves(result: Result) -> pd.DataFrame:
    """Selectivity in the periods in which it changes."""
    table = result.rates().query("quantity == 'selectivity'")
    values = table["estimate"].fillna(-1).round(9)
    changed = (values != values.groupby([table["fate"], table["age"]]).shift()).groupby(
        [table["fate"], table["period"]]
    )
    return (
        table[changed.transform("any")].drop(columns=["quantity", "group"]).rename(columns={"period": "first_period"})
    )


@figure(Comparison, "selectivity")
@figure(Fit, "selectivity")
def selectivity(result: Result) -> Figure:
    table = selectivity_curves(result)
    if table.empty:
        raise InputError("This model has no selectivity to draw.")
    fates, palette = table["fate"].unique(), colours(table["first_period"])
    drawing, axes = panels(len(fates), xlabel="Age", ylabel="Selectivity", height=3.4)
    for ax, fate in zip(axes, fates, strict=True):
        rows = table[(table["fate"] == fate) & (table["status"] != AT_LIMIT)]
        ages = table["age"].unique().tolist()
        named = isinstance(ages[0], str)
        for start, curve in rows.groupby("first_period", sort=False):
            shift = 0.3 * ((list(palette).index(start) + 0.5) / len(palette) - 0.5)
            x = np.array([ages.index(age) if named else age for age in curve["age"]]) + shift
            ax.plot(x, curve["estimate"], "o-", color=palette[start], markersize=3.5, label=label(f"From {start}"))
            ax.vlines(x, curve["lower"], curve["upper"], color=palette[start], alpha=0.5)
        ax.set_title(fate.capitalize())
        from_zero(ax, rows)
        if named:
            ax.set_xticks(range(len(ages)), list(map(label, ages)))
        else:
            age_axis(ax, None, plus=ages[-1] if getattr(result.study._tags, "plus_group", False) else None)
    legend(drawing)
    return marked(drawing, result, result.study)
