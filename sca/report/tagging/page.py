"""The report of a tagging study."""

import os
from collections.abc import Sequence
from functools import partial

import pandas as pd

from sca.estimation.batch import Progress
from sca.report.page import (
    Banner,
    Block,
    Card,
    Facts,
    FigureBlock,
    Page,
    PageSection,
    ScorecardRow,
    TableBlock,
    Text,
    write_page,
)
from sca.report.plot import plot
from sca.report.tagging.common import CRITERIA, TITLES, headline
from sca.report.tagging.estimates import leading_quantities, selectivity_curves
from sca.tables import Output
from sca.tagging import Comparison, Profile, SelfTest, Sensitivity, Shedding
from sca.tagging.quantities import ESTIMATED, FIXED
from sca.tagging.storage import provenance, result_tables, results_document

Analysis = Profile | Sensitivity | Shedding | SelfTest
# Burnham and Anderson take a c-hat above about 4 as a sign that the model's structure is wrong.
HIGH_C_HAT = 4.0
# A longer table would make the workbook slow to write and to open.
MOST_RESIDUALS = 20_000
_PATTERNS = (
    "Blue cells had more returns than expected, red ones fewer. A blue main diagonal with red beside it suggests that"
    " newly tagged fish had not mixed; a red upper right corner, emigration; a red row, extra tagging mortality or"
    " shedding in that cohort. Steady shedding and a wrong reporting rate leave no pattern."
)


def write_report(
    comparison: Comparison,
    folder: str | os.PathLike[str],
    analyses: Sequence[Analysis] = (),
    *,
    progress: Progress | None = None,
) -> None:
    """Write report.html, results.json, and the figures and tables as files, with a section for each analysis."""
    with Output(folder, "tags") as output:
        output.json("results.json", results_document(comparison))
        tables = result_tables(comparison)
        if len(tables["residuals"]) > MOST_RESIDUALS:
            marks = {"warning": headline(comparison), "note": comparison.study.note}
            output.csv("tables/residuals.csv", tables.pop("residuals").assign(**{k: v for k, v in marks.items() if v}))
        write_page(_page(comparison, tables, analyses), output, progress=progress)


def _page(comparison: Comparison, tables: dict[str, pd.DataFrame], analyses: Sequence[Analysis]) -> Page:
    study = comparison.study
    warnings = [Banner(headline(comparison), comparison._problem)] if not comparison.converged else []
    warnings += [Banner(study.note, alarm=False)] if study.note else []
    record = provenance(study)
    facts = {"Input checksum": record["input_checksum"], **record["versions"]}
    sections = [
        _estimates(comparison, tables),
        _models(comparison, tables),
        _fit(comparison, tables),
        *map(_analysis, analyses),
        PageSection("Data", [TableBlock("data", study.summary(), title="Releases, and returns in the cells used"),
                         Text("\n\n".join(study.notices)), Facts(facts, "Made with")]),
    ]  # fmt: skip
    subtitle = f"Tagging study, {study.periods[0]} to {study.periods[-1]}"
    return Page(study.name, subtitle, warnings, _cards(comparison), _scorecard(comparison), sections)


def _cards(comparison: Comparison) -> list[Card]:
    cards, rates = [], comparison.rates()
    for name in ("harvest", "natural_mortality") if "harvest" in set(rates["quantity"]) else ("survival",):
        rows = rates[(rates["quantity"] == name) & rates["estimate"].notna()]
        if len(rows):
            latest = rows[rows["period"] == rows["period"].iloc[-1]]
            row = latest.loc[latest["estimate"].idxmax()]
            detail = (
                f"95% interval {row['lower']:.3g} to {row['upper']:.3g}"
                if row["status"] == ESTIMATED
                else row["status"]
            )
            title = f"{TITLES[name]}, {row['period']}" + (f", age {row['age']}" if row["age"] != "all" else "")
            unit = "" if name == "survival" else f"Per {comparison.study.rate_unit}; "
            cards.append(Card(title, f"{row['estimate']:.3g}", unit + detail))
    if len(comparison.fits) > 1 and comparison.best.converged:
        weight = comparison.table()["weight"].iloc[0]
        cards.append(Card("Weight of the best model", f"{weight:.2f}", comparison.best.model))
    return [*cards, Card("c-hat", f"{comparison.c_hat:.2f}", f"Errors are multiplied by {comparison.c_hat**0.5:.2f}")]


def _scorecard(comparison: Comparison) -> list[ScorecardRow]:
    best = comparison.best
    checks = [
        ScorecardRow(
            check.name.capitalize(),
            check.status,
            check.finding + (f" Try: {check.advice}" if check.advice else ""),
            "parameters",
        )
        for check in best.health.checks
    ]
    if len(comparison.fits) > 1:
        reason = comparison._problem or f"All {len(comparison.fits)} converged."
        checks.append(ScorecardRow("Candidates", "pass" if comparison.converged else "fail", reason, "models"))
    pooled = best.goodness_of_fit().loc["pooled"]
    if pooled["df"] > 0:
        reason = (
            f"Chi-square {pooled['chi_square']:.1f} on {pooled['df']:.0f} df (pooled cells), p = {pooled['p']:.2g}."
        )
        if pooled["c_hat"] > HIGH_C_HAT:
            reason += " This is too poor for c-hat to mend; look at the residuals."
        checks.append(ScorecardRow("Goodness of fit", "pass" if pooled["p"] >= 0.05 else "look", reason, "residuals"))
    else:
        checks.append(
            ScorecardRow("Goodness of fit", "look", "No degrees of freedom are left to test it.", "residuals")
        )
    return checks


def _estimates(comparison: Comparison, tables: dict[str, pd.DataFrame]) -> PageSection:
    rates, study = tables["rates"], comparison.study
    varying = rates[(rates["status"] != FIXED) & rates["estimate"].notna()]
    shown = "Bands are 95% intervals, cut off where they pass three times the highest estimate."
    draw = partial(partial, plot, comparison)
    blocks: list[Block] = [FigureBlock("rates", draw("rates"), "Rates in each period", shown)]
    names = (
        [name for name in leading_quantities(varying) if name != "total_mortality"]
        if rates["age"].nunique() > 2
        else []
    )
    for name in names + [name for name in ("reporting", "detection") if name in set(varying["quantity"])]:
        blocks.append(FigureBlock(name, draw("rates", quantity=name), TITLES[name], shown))
    blocks.append(
        TableBlock("rates", rates, f"Mortality is per {study.rate_unit}; probabilities are per period.", "Rates")
    )
    if "annual_rates" in tables:
        caption = "Sums over each year. Where periods is short of a whole year, so is the sum."
        blocks.append(FigureBlock("annual_rates", draw("annual_rates"), "Annual rates", "Of the fullest years only."))
        blocks.append(TableBlock("annual_rates", tables["annual_rates"], caption, "Annual rates"))
    if "sectors" in tables:
        blocks.append(TableBlock("sectors", tables["sectors"], title="Harvest F by sector"))
    if len(curves := selectivity_curves(comparison)):
        blocks.append(FigureBlock("selectivity", draw("selectivity"), "Selectivity", "Bars are 95% intervals."))
        blocks.append(TableBlock("selectivity", curves, title="Selectivity"))
    lead = "Averages over the candidate models, with unconditional errors." if len(comparison.fits) > 1 else ""
    return PageSection("Estimates", blocks, lead=f"{lead} All errors allow for c-hat.".strip())


def _models(comparison: Comparison, tables: dict[str, pd.DataFrame]) -> PageSection:
    criterion = CRITERIA[comparison.criterion]
    caption = (
        f"Ranked by {criterion}, with c-hat {comparison.c_hat:.3f} ({comparison.c_hat_source})."
        " Log likelihoods leave out the multinomial constant."
    )
    drawn = FigureBlock("model_support", partial(plot, comparison, "models"), "Support for each model")
    return PageSection(
        "Models",
        [
            TableBlock("models", tables["models"], caption, "Candidate models"),
            drawn if len(comparison.fits) > 1 else None,
            TableBlock("parameters", tables["parameters"], "The best model comes first.", "Parameters"),
        ],
    )


def _fit(comparison: Comparison, tables: dict[str, pd.DataFrame]) -> PageSection:
    caption = "Pooling merges cells that expect fewer than 2 fish; nonzero leaves out cells in which none was seen."
    blocks: list[Block] = [
        FigureBlock("returns", partial(plot, comparison, "returns"), "Observed and expected numbers"),
        FigureBlock("residuals", partial(plot, comparison, "residuals"), "The residual matrix", _PATTERNS),
        TableBlock("goodness_of_fit", tables["goodness_of_fit"], caption, "Goodness of fit"),
        TableBlock("residuals", tables["residuals"], title="Residuals")
        if "residuals" in tables
        else Text("The residuals are in tables/residuals.csv."),
    ]
    return PageSection("Fit", blocks, lead=f'Of model "{comparison.best.model}".' if len(comparison.fits) > 1 else "")


def _analysis(analysis: Analysis) -> PageSection:
    if isinstance(analysis, Profile):
        name, title, lead = "profile", f"Profile of {analysis.parameter}", repr(analysis)
    elif isinstance(analysis, Sensitivity):
        name, title = f"sensitivity_{analysis.setting}", f"Sensitivity to {analysis.setting.replace('_', ' ')}"
        lead = f'Refits of model "{analysis.fit.model}".'
    elif isinstance(analysis, Shedding):
        name, title, lead = "shedding", f"Shedding of {analysis.tag_type} tags", "Fitted to double-tagged fish."
    else:
        name, title, lead = "self_test", "Simulation test", repr(analysis).partition("\n")[0] + "."
    drawn = FigureBlock(name, partial(plot, analysis), title)
    return PageSection(title, (drawn, TableBlock(name, analysis.table())), lead=lead)
