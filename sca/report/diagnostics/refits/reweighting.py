"""The figures and captions of reweighting. SDSR is the standard deviation of a series' standardised residuals."""

from matplotlib.figure import Figure

from sca.diagnostics.refits.reweighting import Reweighting
from sca.diagnostics.shared.side_by_side import HEADLINES
from sca.report.drawing.style import BLUE, GREY, LIGHT_GREY, RED, band, legend, panels
from sca.report.shared.axes import rows_axis, rows_height
from sca.report.shared.components import component_title
from sca.report.shared.overlays import SeriesNames, base_panels, finish_panels
from sca.report.shared.registering import analysis_figure, describe_analysis
from sca.report.shared.wording import LAST_YEAR_CAPTION, LONG_FORM_CAPTION

describe_analysis(
    Reweighting,
    "What changes if the stated errors are made to match the residuals? They match when the standard deviation of the"
    " standardised residuals (SDSR) is near 1.",
    tables={
        "reweighting_rounds": (
            "Weights in each round",
            "Each series' multiplier at the start of the round, the one that the method proposed, and the one applied.",
        ),
        "reweighting": ("Reweighting factors", "The final multiplier of each series, and its SDSR before and after."),
        "reweighting_fits": ("The fit of each round", LAST_YEAR_CAPTION),
        "reweighting_series": ("Series of each round", LONG_FORM_CAPTION),
    },
)


@analysis_figure(
    Reweighting,
    "weights",
    "before and after",
    "A CV multiplier above 1, or a sample-size multiplier below 1, gives that series less weight. The base fit, which"
    " the rest of this report describes, keeps the stated errors.",
)
def weights(result: Reweighting) -> Figure:
    table = result.tables()["reweighting"]
    figure, (left, right) = panels(2, sharey=True, height=rows_height(len(table)))
    rows = rows_axis(left, [component_title(result.fit, name) for name in table["component"]])
    for ax, before, after in ((left, "sdsr_before", "sdsr_after"), (right, "old", "final")):
        ax.hlines(rows, table[before], table[after], color=LIGHT_GREY, linewidth=1.5)
        ax.plot(table[before], rows, "o", color=GREY, mfc="white", markersize=6, label="Before")
        ax.plot(table[after], rows, "o", color=BLUE, markersize=4, label="After")
    left.plot(table["sdsr_limit"], rows, "|", color=RED, markersize=11, mew=1.4, label="SDSR limit")
    for ax in (left, right):
        ax.set_xlim(0, 1.06 * ax.dataLim.x1)
    multiplied = table["multiplies"].replace({"cv": "CV", "sample_size": "sample size"}).unique()
    left.set_xlabel("SDSR")
    right.set_xlabel(f"Multiplier of {' or '.join(multiplied)}")
    legend(figure)
    return figure


def _has_refit(result: Reweighting) -> bool:
    return result.final is not result.fit


@analysis_figure(
    Reweighting,
    "series",
    "the reweighted fit",
    "If the two bands separate, the result depends on series that the model fits poorly.",
    in_report=_has_refit,
)
def reweighted(result: Reweighting, series: SeriesNames = HEADLINES) -> Figure:
    figure, axes = base_panels(result.fit, series)
    if _has_refit(result):
        text = "Reweighted" if result.settled else "Reweighted, but NOT SETTLED"
        for name, ax in axes.items():
            table = result.final.series(name)
            band(ax, table.index, table["estimate"], table["lower"], table["upper"], BLUE, label=text)
    finish_panels(figure, result.fit, axes)
    return figure
