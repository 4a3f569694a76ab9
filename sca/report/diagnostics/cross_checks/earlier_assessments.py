"""The figure and captions that set a fit beside earlier assessments of the stock."""

from matplotlib.figure import Figure

from sca.diagnostics.cross_checks.earlier_assessments import EarlierAssessments
from sca.report.drawing.style import label, line_styles
from sca.report.shared.overlays import base_panels, finish_panels
from sca.report.shared.registering import analysis_figure, describe_analysis

describe_analysis(
    EarlierAssessments,
    "How does this fit differ from the earlier assessments that the stock file lists?",
    tables={
        "earlier": (
            "Differences in the last year that both cover",
            "A relative difference of 0.1 means that this fit is 10% above the earlier assessment.",
        ),
        "earlier_series": ("Earlier and present estimates", "By year."),
    },
)


@analysis_figure(
    EarlierAssessments,
    "series",
    "overlaid on this fit",
    "The band is this fit's 95% interval. Differences in the last years matter most for advice. A steady difference in"
    " all years suggests another natural mortality (M), or another estimate of the stock's overall size.",
)
def overlaid(result: EarlierAssessments) -> Figure:
    table, fit = result.series, result.fit
    figure, axes = base_panels(fit, list(table["series"].unique()), "This fit")
    styles = line_styles(table["assessment"], markers=True)
    for (assessment, series), rows in table.groupby(["assessment", "series"], sort=False):
        axes[series].plot(rows["year"], rows["earlier"], linewidth=1.1, label=label(assessment), **styles[assessment])
    first_year = min(table["year"].min(), fit.years[0])
    last_year = max(table["year"].max(), fit.years[-1])
    for ax in axes.values():
        ax.set_xlim(first_year - 1, last_year + 1)
    finish_panels(figure, fit, axes)
    return figure
