"""The report of a comparison of runs."""

from functools import partial

from sca.assessment.cautions import Cautions
from sca.assessment.fit import NOT_CONVERGED
from sca.report.assessment.compared_runs import MOST_BANDS
from sca.report.assessment.fit_style import SERIES_TITLES
from sca.report.page import Banner, Block, Facts, FigureBlock, Page, PageSection, TableBlock, Text
from sca.report.plot import plot
from sca.workflow.compare import ComparedRuns


def compared_runs_page(comparison: ComparedRuns) -> Page:
    tables, runs = comparison.tables(), comparison.runs
    bands = "Bands are 95% limits." if len(runs) <= MOST_BANDS else "The table of series has the 95% limits."
    failed = [name for name, run in runs.items() if not run.converged]
    banners = [Banner(f"{NOT_CONVERGED}: {', '.join(failed)}", "Do not rely on those numbers.")] if failed else []
    runs_with: dict[str, list[str]] = {}
    for name, run in runs.items():
        for sentence in Cautions.stored(run.document).sentences():
            runs_with.setdefault(sentence, []).append(name)

    def shown(kind: str, title: str, caption: str) -> FigureBlock:
        return FigureBlock(kind, partial(plot, comparison, kind), title, caption)

    overview: list[Block] = [
        Text("\n\n".join(comparison.cautions())),
        shown("summary", "The leading series", f"Where the lines part, the runs' differences matter. {bands}"),
        TableBlock("runs", tables["runs"], "Estimates are for each run's own last year.", "The runs"),
        TableBlock(
            "differences",
            tables["differences"],
            "Relative differences in the last shared year: 0.1 is 10% higher. A dash means that units or ages differ.",
            "Differences from the first run",
        ),
        TableBlock(
            "components",
            tables["components"],
            "Weighted negative log likelihoods. Lower is better, but only between runs with the same data and weights.",
            "Likelihood components",
        ),
    ]
    drawn = [name for name in ("sspr_3yr", "sspr", "ssb", "recruits", "f_mean") if name in comparison.series_names()]
    series: list[Block] = [
        *(shown(name, SERIES_TITLES[name], bands) for name in drawn),
        shown("last_year_at_age", "F and numbers at age", "Runs with the same mean F may still spread it differently."),
        TableBlock("series", tables["series"], "With standard errors and 95% limits.", "Every series of every run"),
    ]
    checksums = {name: run.document.get("input_checksum") for name, run in runs.items()}
    return Page(
        "Comparison of runs",
        " · ".join(runs),
        [*banners, *(Banner(note, alarm=False) for note in comparison.notes)],
        sections=[
            PageSection("Overview", overview),
            PageSection("Series", series),
            PageSection("Sources", [Facts(checksums, "Input checksums (SHA-256)")]),
        ],
        notices=[f"{', '.join(names)}: {sentence}" for sentence, names in runs_with.items()],
    )
