"""The figure and captions of the checks of the plus group."""

from matplotlib.figure import Figure

from sca.diagnostics.cross_checks.plus_group import PlusGroup
from sca.report.drawing.style import BLUE, GREY, INK, ORANGE, label, legend, panels
from sca.report.shared.axes import from_zero, span_years
from sca.report.shared.registering import analysis_figure, describe_analysis

describe_analysis(
    PlusGroup,
    "Is the plus group kept up by fish that grow into it, or is it mostly what remains of the first year's estimate?",
    tables={
        "plus_group": (
            "The plus group by year",
            "The column for decay alone is what would remain of the first year's plus group if no fish joined it.",
        ),
        "plus_group_summary": ("The plus group in brief", "The net decline is the yearly fall in its log numbers."),
    },
)


@analysis_figure(
    PlusGroup,
    "checks",
    "its numbers, its share of the stock and its ratio to the age below",
    "If the plus group follows the survivors of its first year, or starts far above its unfished size, the data say"
    " little about it, or about the level of SSB. In the middle panel, the blue line is its share of all fish. Z is"
    " total mortality.",
)
def checks(result: PlusGroup) -> Figure:
    fit, table = result.fit, result.table()
    figure, (numbers, share, ratio) = panels(3, 1, sharex=True, xlabel="Year", height=6.0)

    numbers.plot(table["numbers"], color=BLUE, label="Estimated")
    numbers.plot(table["decay_alone"], "--", color=INK, linewidth=1, label=f"Survivors of {fit.years[0]}'s plus group")
    numbers.axhline(result.unfished_numbers, color=GREY, linestyle=":", label="Unfished, at mean recruitment")
    numbers.set(title=f"Numbers at ages {fit.ages[-1]}+", ylabel=label(f"Numbers ({fit.stock.units.numbers})"))
    from_zero(numbers, table["numbers"], [result.unfished_numbers])

    share.plot(table["share_of_numbers"], color=BLUE)
    share.plot(table["share_of_ssb"], color=ORANGE, label="Share of SSB")
    share.set(title="Their share of all fish, and of SSB", ylabel="Proportion", ylim=(0, 1.03))

    ratio.plot(table["ratio_to_previous_age"], color=BLUE)
    ratio.plot(table["equilibrium_ratio"], "-.", color=GREY, label="Equilibrium ratio at that year's Z")
    ratio.set(title=f"Their ratio to mean numbers at age {fit.ages[-2]}", ylabel="Ratio")
    from_zero(ratio, table["ratio_to_previous_age"], table["equilibrium_ratio"])

    span_years(ratio, fit.years)
    legend(figure)
    return figure
