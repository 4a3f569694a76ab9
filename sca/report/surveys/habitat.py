"""The figure of a habitat model's partial effects."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sca.report.drawing.style import BLUE, GREY, INK, RED, band, label, panels, stamp
from sca.report.plot import figure
from sca.surveys import HabitatModel


@figure(HabitatModel, "effects")
def effects(model: HabitatModel) -> Figure:
    """The effect of each term with the others held fixed. Marks along the bottom show where there are data."""
    terms, covariates = model.table("terms"), model.covariates()
    drawing, axes = panels(len(terms), ylabel=label(f"Effect on {model.response} ({model.link} scale)"))
    if terms.empty:
        axes[0].text(0.5, 0.5, "The model has no terms.", ha="center", transform=axes[0].transAxes)
    for ax, term in zip(axes, terms.itertuples(), strict=False):
        effect = model.partial_effect(term.term)
        ax.axhline(0, color=GREY, linewidth=0.7)
        if term.form == "factor":
            _draw_levels(ax, effect)
        else:
            band(ax, effect["value"], effect["effect"], effect["lower"], effect["upper"])
            rug = covariates[term.term].unique()
            ax.plot(rug, np.full(len(rug), 0.015), "|", color=INK, alpha=0.4, transform=ax.get_xaxis_transform())
        effective_df = round(term.edf, 1)
        ax.set_xlabel(label(f"{term.term} ({effective_df:g} df)"))
    stamp(drawing, f"Pointwise 95% limits. Deviance explained: {model.deviance_explained:.1%}.", alarm=False)
    if not model.converged:
        stamp(drawing, "NOT CONVERGED")
    return drawing


def _draw_levels(ax: Axes, effect: pd.DataFrame) -> None:
    """The effect of each level of a factor. Where no sample or every sample had fish, it is infinite."""
    places = np.arange(len(effect))
    ax.vlines(places, effect["lower"], effect["upper"], color=BLUE, alpha=0.45, linewidth=2)
    ax.plot(places, effect["effect"], "o", color=BLUE, markersize=4)
    up_the_panel = ax.get_xaxis_transform()  # Heights run from 0 at the bottom of the panel to 1 at the top.
    edge_marks = ((-np.inf, "v", 0.04, "none", 0.12), (np.inf, "^", 0.96, "all", 0.88))
    for infinity, marker, marker_height, word, word_height in edge_marks:
        for place in places[effect["effect"] == infinity]:
            ax.plot(place, marker_height, marker, color=RED, transform=up_the_panel)
            ax.text(place, word_height, word, color=RED, ha="center", va="center", size=7, transform=up_the_panel)
    if np.isinf(effect["effect"]).any():
        ax.margins(y=0.35)  # The marks at the edge must not look like finite effects.
    ax.set_xticks(places, [label(level) for level in effect["value"]])
    ax.set_xlim(-0.5, len(effect) - 0.5)
