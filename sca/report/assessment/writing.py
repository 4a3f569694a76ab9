"""write_report(result, folder)."""

import os
from pathlib import Path

from sca.assessment.fit import Fit
from sca.estimation.batch import Progress
from sca.formats.results import FILE_NAME, write_results
from sca.report.assessment.assessment_page import assessment_page
from sca.report.assessment.compared_runs_page import compared_runs_page
from sca.report.page import write_page
from sca.tables import InputError, Output
from sca.workflow.assess import Assessment
from sca.workflow.compare import ComparedRuns


def write_report(
    result: Assessment | Fit | ComparedRuns,
    folder: str | os.PathLike[str],
    figure_format: str = "png",
    *,
    progress: Progress | None = None,
) -> Path:
    """Write report.html, figures/, tables/, tables.xlsx and, but for a comparison, results.json. Returns the page.

    Figure files may be "png", "svg" or "pdf". Nothing is fitted here: a bare fit gets a report with no diagnostics.
    """
    if not isinstance(result, Assessment | Fit | ComparedRuns):
        raise TypeError(f"write_report takes the result of assess, fit or compare, not {type(result).__name__}.")
    if isinstance(result, ComparedRuns) and (Path(folder) / FILE_NAME).exists():
        raise InputError(f"{folder}: this holds one run's results, and perhaps its report. Choose another folder.")
    with Output(folder, "compare" if isinstance(result, ComparedRuns) else "assess") as output:
        return write_into(output, result, figure_format, progress)


def write_into(
    output: Output,
    result: Assessment | Fit | ComparedRuns,
    figure_format: str,
    progress: Progress | None,
    edits: str = "",
) -> Path:
    if isinstance(result, ComparedRuns):
        return write_page(compared_runs_page(result), output, figure_format, progress)
    assessment = Assessment(result, {}, {}) if isinstance(result, Fit) else result
    write_results(output, assessment.fit, assessment.seed)
    return write_page(assessment_page(assessment, edits), output, figure_format, progress)
