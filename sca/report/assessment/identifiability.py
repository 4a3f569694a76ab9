"""Correlations and condition indices."""

from itertools import pairwise

import numpy as np
from matplotlib.figure import Figure

from sca.diagnostics.uncertainty.condition_indices import ConditionIndices
from sca.diagnostics.uncertainty.correlations import Correlations
from sca.report.assessment.fit_style import NothingToDraw, mark
from sca.report.drawing.style import BLUE, GREY, RED, label, legend, new_figure
from sca.report.plot import figure

_MOST_LOADINGS = 14


@figure(Correlations, "matrix")
def matrix(result: Correlations) -> Figure:
    values = result.matrix()
    if values.empty or not result.fit.converged:
        raise NothingToDraw(f"{result.fit.name} has no covariance, and so no correlations.")
    groups = np.array([name.split("[")[0] for name in values.index])
    edges = np.r_[0, np.flatnonzero(groups[1:] != groups[:-1]) + 1, len(groups)]
    # Only groups wide enough to carry a name get one.
    named = [(first, stop) for first, stop in pairwise(edges) if stop - first >= len(groups) / 36]
    drawn, (ax, key) = new_figure(1, 2, height=5.4, width_ratios=[30, 1])
    image = ax.imshow(values, cmap="RdBu_r", vmin=-1, vmax=1, aspect="auto", interpolation="nearest")
    ax.set_yticks([(first + stop - 1) / 2 for first, stop in named], [label(groups[first]) for first, _ in named])
    for edge in {edge for pair in named for edge in pair}:
        for line in (ax.axhline, ax.axvline):
            line(edge - 0.5, color=GREY, linewidth=0.4)
    ax.set(xticks=[], xlabel="Parameters, in the same order")
    ax.grid(False)
    drawn.colorbar(image, cax=key)
    key.yaxis.set_ticks_position("left")
    key.set_ylabel("Correlation")
    key.yaxis.set_label_position("left")
    return mark(drawn, result.fit)


@figure(ConditionIndices, "weakest")
def weakest(result: ConditionIndices) -> Figure:
    if not len(result.indices):
        raise NothingToDraw(f"{result.fit.name} has no estimated parameters.")
    drawn, (spectrum, loadings) = new_figure(1, 2, height=3.4)
    indices = result.indices[:30]
    finite, numbers = np.isfinite(indices), np.arange(1, len(indices) + 1)
    spectrum.plot(numbers[finite], indices[finite], "o", color=BLUE, markersize=4)
    spectrum.axhline(result.threshold, color=GREY, linestyle="--", linewidth=1, label=f"Index {result.threshold:g}")
    if not finite.all():
        top = 2 * indices.max(where=finite, initial=result.threshold)
        spectrum.plot(numbers[~finite], [top] * (~finite).sum(), "^", color=RED, label="Infinite")
    spectrum.set(yscale="log", xlabel="Direction, from the weakest", ylabel="Condition index")
    heaviest = np.argsort(-np.abs(result.loadings[:, 0]))[:_MOST_LOADINGS][::-1]
    loadings.barh(range(len(heaviest)), result.loadings[heaviest, 0], color=BLUE)
    loadings.set_yticks(range(len(heaviest)), [label(name) for name in result.names[heaviest]])
    loadings.set(xlabel="Loading on direction 1")
    legend(drawn)
    return mark(drawn, result.fit)
