"""The order of the assessment report."""

from collections import defaultdict

import pandas as pd

from sca.assessment.cautions import Cautions
from sca.assessment.description import model_facts
from sca.formats.results import versions
from sca.report.assessment import first_screen
from sca.report.assessment.analysis_sections import analysis_section
from sca.report.assessment.fit_sections import FitSections, table_block
from sca.report.assessment.fit_style import age_span
from sca.report.page import Facts, Findings, Page, PageSection
from sca.workflow import analyses as parts
from sca.workflow.assess import Assessment
from sca.workflow.plan import planned_analyses


def assessment_page(assessment: Assessment, edits: str = "") -> Page:
    """`edits` says how the stock differs from its file."""
    fit, stock, own = assessment.fit, assessment.fit.stock, FitSections(assessment.fit)
    titles, placed = _titles(assessment), defaultdict[str, list[PageSection]](list)
    seen: set[type] = set()
    for name, analysis in assessment.analyses.items():
        repeated = type(analysis) in seen
        seen.add(type(analysis))
        placed[parts.report_part(analysis)].append(analysis_section(name, titles[name], analysis, repeated))
    checks = assessment.checks()
    failures = [
        PageSection(omission.title, [Findings([*map(first_screen.finding, checks[name])])], name=f"analysis {name}")
        for name, omission in assessment.omitted.items()
        if omission.cause == "failed"
    ]
    convergence = PageSection("Convergence", [Findings([*map(first_screen.finding, fit.health.checks)])])
    sections = [
        PageSection(
            "Status", [*own.figures("status", "status_density", "summary"), *own.tables("spr")], placed[parts.STATUS]
        ),
        own.data(),
        own.fits(),
        own.estimates(),
        PageSection("Diagnostics", subsections=[convergence, *failures, *placed[parts.DIAGNOSTICS]]),
        *(
            PageSection(part, subsections=placed[part])
            for part in (parts.SENSITIVITY, parts.CROSS_CHECKS, parts.UNCERTAINTY, parts.REFERENCE_POINTS)
        ),
        _record(assessment, own, titles),
    ]
    counts = [_count(len(stock.fleets), "fleet", "fleets"), _count(len(stock.indices), "index", "indices")]
    span = f"{stock.first_year}–{stock.last_year}"
    subtitle = " · ".join(["Statistical catch-at-age assessment", span, age_span(*stock.ages, stock.ages[1]), *counts])
    scorecard = first_screen.scorecard(assessment, titles)
    title = f"{stock.name} ({edits})" if edits else stock.name
    notices = Cautions.of(fit).sentences()
    return Page(title, subtitle, first_screen.banners(fit), first_screen.cards(fit), scorecard, sections, notices)


def _count(number: int, one: str, many: str) -> str:
    return f"{number} {one if number == 1 else many}"


def _titles(assessment: Assessment) -> dict[str, str]:
    own = {name: f"{one.title}: {name.replace('_', ' ')}" for name, one in assessment.analyses.items()}
    return own | {name: step.title for name, step in planned_analyses(assessment.fit.stock).items()}


def _record(assessment: Assessment, own: FitSections, titles: dict[str, str]) -> PageSection:
    fit, stock = assessment.fit, assessment.fit.stock
    ran = [(titles[name], "run", "") for name in assessment.analyses]
    ran += [(omission.title, omission.cause, omission.reason) for omission in assessment.omitted.values()]
    verdicts = {"Convergence": fit.health.checks} | {titles[name]: found for name, found in assessment.checks().items()}
    rows = [
        (title, one.name, one.status, one.finding, one.advice) for title, found in verdicts.items() for one in found
    ]
    checks = pd.DataFrame(rows, columns=["analysis", "check", "verdict", "finding", "advice"])
    record = {
        "Stock file": stock.source,
        "Checksum of data and settings (SHA-256)": stock.checksum(),
        "Objective": f"{fit.objective:.4f}",
        "Largest gradient": f"{fit.max_gradient:.1e}",
        "Seed": assessment.seed,
        "Versions": ", ".join(f"{name} {version}" for name, version in versions().items()),
    }
    blocks = [
        Facts(model_facts(fit.assembly), "The model"),
        Facts(record, "This run"),
        *own.tables("parameter_counts"),
        table_block("analyses", pd.DataFrame(ran, columns=["analysis", "outcome", "reason"])),
        table_block("checks", checks),
    ]
    return PageSection("How it was made", blocks)
