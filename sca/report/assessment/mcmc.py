"""The posterior beside the delta method, and the chains that drew it."""

import numpy as np
from matplotlib.figure import Figure

from sca.assessment.fit import series_units
from sca.assessment.intervals import chance_below
from sca.diagnostics.uncertainty.mcmc import GOOD_R_HAT, GOOD_SIZE, Posterior
from sca.report.assessment.fit_style import SERIES_TITLES, from_zero, mark, series_title, span_years, spr_levels
from sca.report.drawing.style import BLUE, GREY, INK, PALETTE, RED, band, label, legend, new_figure, panels, stamp
from sca.report.plot import figure


def _finish(drawn: Figure, result: Posterior) -> Figure:
    legend(drawn)
    if result.warning:
        stamp(drawn, result.warning)
    return mark(drawn, result.fit)


@figure(Posterior, "status")
def status(result: Posterior) -> Figure:
    now = result.fit.status()
    draws = result.draws(now.series)[now.year]
    drawn, ax = new_figure(height=3.0)
    ax.hist(draws, bins=40, density=True, color=BLUE, alpha=0.45, label="MCMC")
    spr_levels(ax, now.threshold, now.target, vertical=True)
    first, last = np.clip(ax.get_xlim(), 0, 1)
    edges = np.linspace(first, last, 301)
    density = np.diff([chance_below(now.estimate, now.se, edge) for edge in edges]) / np.diff(edges)
    ax.plot((edges[1:] + edges[:-1]) / 2, density, color=INK, linewidth=1.3, label="Delta method")
    chances = f"Below the threshold in {result.chance_below_threshold:.1%} of draws, below the target in"
    ax.set(title=f"{chances} {result.chance_below_target:.1%}", ylabel="Probability density")
    ax.set_xlabel(f"{SERIES_TITLES[now.series]} in {now.year} (proportion)")
    return _finish(drawn, result)


@figure(Posterior, "series")
def series(result: Posterior) -> Figure:
    fit, units = result.fit, series_units(result.fit.stock)
    drawn, axes = panels(4, 2, sharex=True, xlabel="Year")
    for ax, name in zip(axes, ("ssb", "recruits", "f_mean", result.status_series), strict=True):
        table = result.series(name)
        band(ax, fit.years, table["median"], table["lower"], table["upper"], label="MCMC median, with 95% limits")
        ax.plot(fit.years, table["estimate"], color=INK, linewidth=1, label="Estimate")
        ax.plot(fit.years, table[["delta_lower", "delta_upper"]], ":", color=INK, lw=0.9, label="Delta-method limits")
        ax.set(title=series_title(fit.stock, name), ylabel=label(units[name]))
        from_zero(ax, table[["median", "estimate"]], table["upper"])
        span_years(ax, fit.years)
    return _finish(drawn, result)


@figure(Posterior, "traces")
def traces(result: Posterior) -> Figure:
    fit, chains = result.fit, result.chains
    worst = result.parameters()["ess_bulk"].fillna(0).idxmin()
    shown = {
        "Objective": chains.objective,
        f"Slowest to mix: {label(worst)}": chains.x[..., fit.assembly.parameters.free_names.index(worst)],
    }
    for name in (result.status_series, "ssb"):
        draws = result.draws(name)[fit.stock.last_year].to_numpy()
        title = f"{SERIES_TITLES[name]} in {fit.stock.last_year} ({label(series_units(fit.stock)[name])})"
        shown[title] = draws.reshape(chains.objective.shape)
    drawn, axes = panels(4, 2, sharex=True, xlabel="Draw")
    for ax, (title, values) in zip(axes, shown.items(), strict=True):
        for chain, trace in enumerate(values):
            key = f"Chain {chain + 1}" if len(values) <= len(PALETTE) else None
            ax.plot(trace, color=PALETTE[chain % len(PALETTE)], linewidth=0.5, alpha=0.7, label=key)
        if chains.diverged.any():
            ax.plot(np.nonzero(chains.diverged)[1], values[chains.diverged], "x", color=INK, ms=3, label="Diverged")
        ax.set_title(title)
    axes[1].set_ylabel("Scale of estimation")
    return _finish(drawn, result)


@figure(Posterior, "mixing")
def mixing(result: Posterior) -> Figure:
    table = result.parameters()
    drawn, ax = new_figure(height=3.0)
    ax.plot(table[["ess_bulk", "ess_tail"]].min(axis=1), table["r_hat"], "o", color=BLUE, ms=3.5, label="A parameter")
    ax.axhline(GOOD_R_HAT, color=RED, linewidth=1, label=f"R-hat {GOOD_R_HAT}")
    ax.axvline(GOOD_SIZE, color=GREY, linewidth=1, linestyle="--", label=f"Effective size {GOOD_SIZE}")
    ax.set(xlabel="Effective size, the lesser of bulk and tail", ylabel="R-hat", xlim=(0, None))
    return _finish(drawn, result)
