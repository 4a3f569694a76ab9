"""What the figures of a fit share: names, units, colours and the marks of a failed fit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sca.assessment.fit import NOT_CONVERGED, Fit
from sca.report.drawing.style import ALARM, GREY, INK, LIGHT_GREY, colours, label, legend, stamp, year_axis
from sca.report.plot import figure
from sca.stock import Stock
from sca.tables import InputError, did_you_mean, match_name

Names = str | Sequence[str] | None
Draw = Callable[..., Figure]

SERIES_TITLES = {
    "recruits": "Recruits",
    "ssb": "SSB",
    "biomass": "Total biomass",
    "f_mean": "Mean F",
    "f_full": "Full F",
    "f_oldest": "F on the plus group",
    "sspr": "Annual sSPR",
    "sspr_3yr": "3-year mean sSPR",
    "sesc": "Static escapement",
    "tesc": "Transitional escapement",
}
KIND_TITLES = {
    "catch": "catch",
    "catch_composition": "catch ages",
    "catch_at_age": "catch at age",
    "discards": "discards",
    "discard_composition": "discard ages",
    "index": "index",
    "index_composition": "index ages",
    "index_at_age": "index at age",
    "tag_f": "tag F",
    "tag_returns": "tag returns",
}


class NothingToDraw(InputError):
    """The stock has nothing of this kind. A report leaves the figure out."""


def fit_figure(kind: str) -> Callable[[Draw], Draw]:
    """Register a figure of a fit, and mark it with the stock's note and with any failure to converge."""

    def register(draw: Draw) -> Draw:
        @wraps(draw)
        def marked(fit: Fit, **options: Any) -> Figure:
            return mark(draw(fit, **options), fit)

        return figure(Fit, kind)(marked)

    return register


def mark(drawn: Figure, fit: Fit) -> Figure:
    if not fit.converged:
        stamp(drawn, NOT_CONVERGED)
    if fit.stock.note:
        stamp(drawn, fit.stock.note, alarm=False)
    return drawn


def sampler_colours(stock: Stock) -> dict[str, str]:
    """The colour of each fleet and index, the same in every figure."""
    return colours([*stock.fleets, *stock.indices])


def component_colour(fit: Fit, name: str) -> str:
    component = fit.assembly.components[name]
    return GREY if component.kind == "tag_f" else sampler_colours(fit.stock).get(component.owner, GREY)


def component_title(fit: Fit, name: str, with_kind: bool = True) -> str:
    """Plain text, such as "trawl: catch ages"."""
    component = fit.assembly.components[name]
    kind, owner = KIND_TITLES.get(component.kind, component.kind.replace("_", " ")), component.owner
    if component.kind == "tag_f" and (age := fit.stock.tag_f[owner].age) is not None:
        owner = f"{owner.removesuffix(f'.age{age}')}, age {age}"
    return f"{owner}: {kind}" if owner and with_kind else owner or kind


def components_of(fit: Fit, kinds: Iterable[str], what: str, only: str | Sequence[str] | None = None) -> list[str]:
    """The observed components of these kinds; with `only`, those that it names, or whose fleet or index it names."""
    kinds = set(kinds)
    found = {name: one.component.owner for name, one in fit.predictions.items() if one.component.kind in kinds}
    if not found:
        raise NothingToDraw(f"{fit.name} has no {what} to draw.")
    if only is None:
        return list(found)
    chosen, known = [], [*found, *found.values()]
    for wanted in [only] if isinstance(only, str) else only:
        if (match := match_name(wanted, known)) is None:
            raise InputError(f'{fit.name} has no {what} called "{wanted}".{did_you_mean(wanted, known)}')
        chosen += [name for name, owner in found.items() if match in (name, owner)]
    return chosen


def panel_titles(fit: Fit, names: Sequence[str]) -> list[str]:
    """The kind of data is named only where a fleet's or index's name alone would not tell panels apart."""
    owners = [fit.assembly.components[name].owner for name in names]
    return [
        label(component_title(fit, name, owners.count(owner) > 1)) for name, owner in zip(names, owners, strict=True)
    ]


def age_span(first: int, last: int, plus: int | None = None) -> str:
    """ "age 3", "ages 1–5" or "ages 4–7+"."""
    return (f"age {first}" if first == last else f"ages {first}–{last}") + "+" * int(last == plus)


def series_title(stock: Stock, name: str) -> str:
    if name == "f_mean":
        return f"Mean F, {age_span(*stock.f_ages, stock.ages[1])}"
    return f"Recruits at age {stock.ages[0]}" if name == "recruits" else SERIES_TITLES.get(name, name)


def plus_age(fit: Fit, name: str) -> int | None:
    """The last age of a component's data, if it stands for older fish too."""
    component, stock = fit.assembly.components[name], fit.stock
    sampler = stock.indices[component.owner] if component.kind.startswith("index") else stock.fleets[component.owner]
    return (sampler.ages or stock.ages)[1] if stock.ages_seen(sampler)[-1] == stock.ages[1] else None


def span_years(ax: Axes, years: Sequence[float] | np.ndarray, title: str | None = "Year") -> None:
    margin = 0.6 + 0.01 * (years[-1] - years[0])
    ax.set_xlim(years[0] - margin, years[-1] + margin)
    year_axis(ax, title)


def year_columns(fit: Fit, names: Sequence[str]) -> int | None:
    """For panels of yearly observations, which need width more than height."""
    longest = max(np.ptp(fit.assembly.components[name].years) for name in names)
    return 1 if len(names) <= 3 and (longest > 45 or len(names) == 3) else 2 if len(names) <= 10 else None


def from_zero(ax: Axes, estimates: Any, upper: Any = (), room: float = 2.5) -> None:
    """Start at 0, and let no vague year's limit squash the estimates: it runs off the top instead."""
    top, limit = (
        np.max(np.asarray(x, float), initial=0, where=np.isfinite(x)) for x in map(np.asarray, (estimates, upper))
    )
    ax.set_ylim(0, 1.06 * max(top, min(limit, room * top)) or 1)


def spr_levels(ax: Axes, threshold: float, target: float, vertical: bool = False) -> None:
    """In colours and dashes that no fleet or run has."""
    line = ax.axvline if vertical else ax.axhline
    line(target, color=GREY, linewidth=1.0, linestyle=(0, (7, 3)), label=f"Target, {target:.2f}", zorder=1.5)
    line(threshold, color=ALARM, linewidth=1.4, linestyle=(0, (1, 1)), label=f"Threshold, {threshold:.2f}", zorder=1.5)


def zero_line(ax: Axes) -> None:
    ax.axhline(0, color=INK, linewidth=0.7, zorder=1.5)


def upright_lines(ax: Axes, x: Any, low: Any, high: Any, **style: Any) -> None:
    """As `vlines`, but as one line with gaps, which is several times quicker to make and to draw."""
    x, low, high = np.broadcast_arrays(np.asarray(x, float), low, high)
    ax.plot(x.repeat(3), np.column_stack([low, high, np.full(len(x), np.nan)]).ravel(), solid_capstyle="butt", **style)


def observed_points(ax: Axes, x: np.ndarray, values: np.ndarray, low: Any, high: Any, fitted: np.ndarray) -> None:
    """Observations with their 95% bars. One that the fit did not use is a cross."""
    size = 3.4 if np.ptp(x) < 60 else 2.4
    upright_lines(ax, x, low, high, color=LIGHT_GREY, linewidth=1.0)
    ax.plot(x[fitted], values[fitted], markersize=size, **_OBSERVED)
    if not fitted.all():
        ax.plot(x[~fitted], values[~fitted], "x", color=INK, markersize=size)


def observed_legend(drawn: Figure, fit: Fit, names: Sequence[str]) -> None:
    used = {component_colour(fit, name) for name in names} - {GREY}
    keys: dict[str, Any] = {
        "Observed, with 95% limits": (
            Line2D([], [], color=LIGHT_GREY, marker="|", linestyle="", markersize=11),
            Line2D([], [], markersize=3.4, **_OBSERVED),
        ),
        "Predicted": Line2D([], [], color=used.pop() if len(used) == 1 else INK, linewidth=1.6),
    }
    if not all(fit.predictions[name].fitted.all() for name in names):
        keys["Observed, but not fitted"] = Line2D([], [], color=INK, marker="x", linestyle="", markersize=4)
    legend(drawn, list(keys.values()), list(keys))


_OBSERVED: dict[str, Any] = {"linestyle": "", "marker": "o", "color": INK, "mfc": "white", "mew": 0.8, "zorder": 2.2}
