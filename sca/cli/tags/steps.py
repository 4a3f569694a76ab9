"""The steps that the `sca tags` commands share: load a study, fit it, write the results and set the exit code."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from sca.cli.console import NOT_CONVERGED, progress_bar, say, tell, warn

if TYPE_CHECKING:
    import pandas as pd

    from sca.tagging import Comparison, Fit, Study


def load_study(path: Path, models: list[str] | None = None) -> Study:
    """Load a study and print its notices. If `models` are named, keep only those."""
    from sca.tagging import load

    study = load(path)
    for notice in filter(None, (study.note, *study.notices)):
        tell(f"Note: {notice}")
    return study.only(*models) if models else study


def compare_models(study: Study) -> Comparison:
    """Fit every candidate, with a progress bar."""
    from sca.tagging import compare

    with progress_bar() as progress:
        return compare(study, progress=progress)


def chosen_fit(study: Study, model: str | None) -> Fit:
    """The fit of the named model, or of the best one. Every candidate is fitted, since c-hat comes from the set."""
    if model:
        name = study._model_name(model)  # a mistyped name is refused before any time is spent on fitting
        fit = compare_models(study).fits[name]
    else:
        comparison = compare_models(study)
        fit = comparison.best
        if fit.converged and not comparison.converged:
            warn(comparison._problem)
    say(f'Model "{fit.model}", c-hat {fit.c_hat:.3f}')
    tell_findings(fit)
    return fit


def tell_findings(fit: Fit) -> None:
    """Print the bounds and defaults that a fit rests on, for the commands that do not show all its checks."""
    for check in fit.health.checks:
        if check.status == "look":
            tell(f'Note: model "{fit.model}": {check.finding}')


def write_results(
    out: Path | None,
    command: str,
    tables: Mapping[str, pd.DataFrame],
    *,
    note: str = "",
    warning: str = "",
    documents: Mapping[str, Any] | None = None,
    figure_of: Any = None,
) -> None:
    """Write CSV tables, JSON documents and the default figure of a result, unless `out` is None.

    The study's note and any warning become columns of every table, so that they go wherever the numbers go.
    """
    from sca.tables import Output

    if out is None:
        return
    marks = {column: text for column, text in (("warning", warning), ("note", note)) if text}
    with Output(out, "tags" if command == "fit" else f"tags {command}") as output:
        for name, table in tables.items():
            output.csv(f"{name}.csv", table.assign(**marks))
        if documents is not None:
            for name, document in documents.items():
                output.json(name, document)
        if figure_of is not None:
            from sca.report.drawing.display import for_files_only
            from sca.report.drawing.style import render
            from sca.report.plot import plot

            with for_files_only():
                output.bytes(f"{command}.png", render(plot(figure_of)))
    tell(f"Written to {out}")


def exit_unless(converged: bool) -> None:
    """End with the exit code that tells a script that some fit did not converge."""
    if not converged:
        raise typer.Exit(NOT_CONVERGED)


def require_convergence(fit: Fit) -> None:
    """Stop before anything is made from a fit that did not converge."""
    if not fit.converged:
        warn(f'NOT CONVERGED: model "{fit.model}", so nothing is written. {fit.health.problem}')
        raise typer.Exit(NOT_CONVERGED)
