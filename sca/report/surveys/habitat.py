"""Partial effects of a habitat model."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.report.drawing.style import BLUE, GREY, INK, RED, band, label, panels, stamp
from sca.report.plot import figure
from sca.surveys import HabitatModel


@figure(HabitatModel, "effects")
def effects(model: HabitatModel) -> Figure:
    terms, covariates = model.table("terms"), model.covariates()
    drawing, axes = panels(len(terms), ylabel=label(f"Effect on {model.response} ({model.link} scale)"))
    if terms.empty:
        axes[0].text(0.5, 0.5, "The model has no terms.", ha="center", transform=axes[0].transAxes)
    for ax, term in zip(axes, terms.itertuples(), strict=False):
        effect = model.partial_effect(term.term)
        ax.axhline(0, color=GREY, linewidth=0.7)
        if term.form == "factor":
            _levels(ax, effect)
        else:
            band(ax, effect["value"], effect["effect"], effect["lower"], effect["upper"])
            rug = covariates[term.term].unique()
            ax.plot(rug, np.full(len(rug), 0.015), "|", color=INK, alpha=0.4, transform=ax.get_xaxis_transform())
        ax.set_xlabel(label(f"{term.term} ({round(term.edf, 1):g} df)"))
    stamp(drawing, f"Pointwise 95% limits. Deviance explained: {model.deviance_explained:.1%}.", alarm=False)
    if not model.converged:
        stamp(drawing, "NOT CONVERGED")
    return drawing


def _levels(ax: Axes, effect: pd.DataFrame) -> None:
    places = np.arange(len(effect))
    ax.vlines(places, effect["lower"], effect["upper"], color=BLUE, alpha=0.45, linewidth=2)
    ax.plot(places, effect["effect"], "o", color=BLUE, markersize=4)
    for infinity, height, marker, text in ((-np.inf, 0.04, "v", "none"), (np.inf, 0.96, "^", "all")):
        for place in places[effect["effect"] == infinity]:
            edge = ax.get_xaxis_transform()
            ax.plot(place, height, marker, color=RED, transform=edge)
            ax.text(
                place, 0.5 + (height - 0.5) * 0.82, text, color=RED, ha="center", va="center", size=7, transform=edge
            )
    if np.isinf(effect["effect"]).any():
        ax.margins(y=0.35)  # The marks at the edge must not look like finite effects.
    ax.set_xticks(places, [label(level) for level in effect["value"]])
    ax.set_xlim(-0.5, len(effect) - 0.5)
