"""`sca tags`: tag-return and telemetry models."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sca.cli.app import app
from sca.cli.arguments import check_apart
from sca.cli.console import NOT_CONVERGED, progress_bar, say, show_table, tell, warn
from sca.tables import InputError

if TYPE_CHECKING:
    import pandas as pd

    from sca.tagging import Comparison, Study

tags = typer.Typer(help="Fit tag-return and telemetry models.", no_args_is_help=True)
app.add_typer(tags, name="tags")

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="A study's TOML file, or a folder with study.toml.")]
TablePath = Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV file or a spreadsheet.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
MaybeOut = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Also write the results to this folder.")]
Only = Annotated[list[str] | None, typer.Option("--model", help="Fit only this candidate. May be repeated.")]
One = Annotated[str | None, typer.Option("--model", help="The candidate to use; by default the best.")]


def _load(path: Path, models: list[str] | None = None) -> Study:
    from sca.tagging import load

    study = load(path)
    for notice in filter(None, (study.note, *study.notices)):
        tell(f"Note: {notice}")
    return study.only(*models) if models else study


def _compare(study: Study) -> Comparison:
    from sca.tagging import compare

    with progress_bar() as progress:
        return compare(study, progress=progress)


def _chosen(study: Study, model: str | None) -> Any:
    """One fit, with the c-hat of the whole set."""
    name = model and study._model_name(model)
    comparison = _compare(study)
    fit = comparison.fits[name] if name else comparison.best
    if not name and fit.converged and not comparison.converged:
        warn(comparison._problem)
    say(f'Model "{fit.model}", c-hat {fit.c_hat:.3f}')
    _tell_findings(fit)
    return fit


def _tell_findings(fit: Any) -> None:
    """Bounds and defaults that the fit rests on, for the commands that do not show all its checks."""
    for check in fit.health.checks:
        if check.status == "look":
            tell(f'Note: model "{fit.model}": {check.finding}')


def _unread_files(path: Path, study: Study) -> list[str]:
    """The tables beside the study file that it does not name."""
    folder = path if path.is_dir() else path.parent
    read = {(folder / name).resolve() for name in study._table_paths()}
    tables = (file for file in sorted(folder.iterdir()) if file.suffix.lower() in _TABLE_SUFFIXES)
    return [file.name for file in tables if file.resolve() not in read]


def _numbers(text: str, option: str) -> list[float]:
    try:
        return [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f'{option}: "{text}" is not a list of numbers. Write it like 0.4,0.6,0.8') from None


def _write(
    out: Path | None,
    command: str,
    tables: Mapping[str, pd.DataFrame],
    note: str = "",
    warning: str = "",
    documents: Mapping[str, Any] | None = None,
    drawn: Any = None,
) -> None:
    from sca.tables import Output

    if out is None:
        return
    marks = {column: text for column, text in (("warning", warning), ("note", note)) if text}
    with Output(out, "tags" if command == "fit" else f"tags {command}") as output:
        for name, table in tables.items():
            output.csv(f"{name}.csv", table.assign(**marks))
        for name, document in (documents or {}).items():
            output.json(name, document)
        if drawn is not None:
            from sca.report.drawing.style import render
            from sca.report.plot import plot

            output.bytes(f"{command}.png", render(plot(drawn)))
    tell(f"Written to {out}")


def _finish(converged: bool) -> None:
    if not converged:
        raise typer.Exit(NOT_CONVERGED)


def _show(comparison: Comparison) -> None:
    best = comparison.best
    show_table(comparison.table(), f"{comparison.study.name}: models ranked by {comparison.criterion}")
    say(f"c-hat {comparison.c_hat:.3f} ({comparison.c_hat_source}). Standard errors are multiplied by its root.\n")
    show_table(best.parameters(), f'Model "{best.model}"; mortality is per {comparison.study.rate_unit}')
    say(best.health)
    for name, fit in comparison.fits.items():
        if not fit.converged:
            warn(f'NOT CONVERGED: model "{name}". {fit.health.problem}')


@tags.command()
def check(study: StudyPath) -> None:
    """Validate a study, and summarise what was read."""
    loaded = _load(study)
    show_table(loaded.summary(), loaded.name)
    say("\n  ".join(["Read:", *loaded._tables_read()]))
    if unread := _unread_files(study, loaded):
        say(f"Tables in the folder that the study does not read: {', '.join(unread)}")
    if loaded._tags is not None and loaded._tags.dates is None:
        say("Fish are at large from the start of their period, unless a model states first_period_fishing or _natural.")
    say("\n  ".join(["Models:", *loaded.models]))


@tags.command()
def fit(study: StudyPath, out: MaybeOut = None, model: Only = None) -> None:
    """Fit, rank and average the candidate models. With --out, write results.json and CSV tables."""
    from sca.tagging.storage import result_tables, results_document

    comparison = _compare(_load(study, model))
    _show(comparison)
    if out is not None:
        tables = {f"tables/{name}": table for name, table in result_tables(comparison).items()}
        documents = {"results.json": results_document(comparison)}
        _write(out, "fit", tables, comparison.study.note, comparison._problem, documents)
    _finish(comparison.converged)


@tags.command()
def report(
    study: StudyPath,
    out: Out,
    model: Only = None,
    profile: Annotated[list[str] | None, typer.Option(help="Profile this parameter. May be repeated.")] = None,
    reporting: Annotated[str | None, typer.Option(help="Refit at these reporting rates, such as 0.4,0.6,0.8.")] = None,
    chop: Annotated[str | None, typer.Option(help="Refit with these chops, such as 0,4,8.")] = None,
) -> None:
    """Fit the candidate models, and write report.html with its figures and tables."""
    from sca import tagging
    from sca.report.tagging import write_report

    grids = {name: _numbers(text, f"--{name}") for name, text in (("reporting", reporting), ("chop", chop)) if text}
    comparison = _compare(_load(study, model))
    analyses: list[Any] = [tagging.profile(comparison.best, name) for name in profile or ()]
    analyses += [tagging.sensitivity(comparison.best, name, values) for name, values in grids.items()]
    _show(comparison)
    with progress_bar() as progress:
        write_report(comparison, out, analyses, progress=progress)
    tell(f"Written to {out / 'report.html'}")
    if not all(analysis.converged for analysis in analyses):
        warn("NOT CONVERGED: some refits of a profile or sensitivity. The report marks them.")
    _finish(comparison.converged and all(analysis.converged for analysis in analyses))


@tags.command()
def profile(
    study: StudyPath,
    parameter: Annotated[str, typer.Argument(help="A name from the table of parameters, such as reporting.")],
    values: Annotated[str | None, typer.Option(help="The values to try, such as 0.1,0.2,0.3.")] = None,
    model: One = None,
    out: MaybeOut = None,
) -> None:
    """Profile the likelihood of one parameter, and give its interval."""
    from sca import tagging

    grid = None if values is None else _numbers(values, "--values")
    found = tagging.profile(_chosen(_load(study), model), parameter, grid)
    show_table(found.table())
    say(found)
    table = found.table().assign(parameter=found.parameter, lower=found.lower, upper=found.upper)
    _write(out, "profile", {"profile": table}, found.fit.study.note, " ".join(found.notices), drawn=found)
    _finish(found.converged)


@tags.command()
def sensitivity(
    study: StudyPath,
    setting: Annotated[str, typer.Argument(help="reporting, chop, natural_mortality, annual_retention, ...")],
    values: Annotated[str, typer.Argument(help="The values to try, such as 0.4,0.6,0.8.")],
    model: One = None,
    out: MaybeOut = None,
) -> None:
    """Refit with the reporting rate, the chop or another input at each of several values."""
    from sca import tagging

    grid = _numbers(values, "VALUES")
    found = tagging.sensitivity(_chosen(_load(study), model), setting, grid)
    say(found)
    tables = {"sensitivity": found.table(), "sensitivity_rates": found.rates()}
    _write(out, "sensitivity", tables, found.fit.study.note, drawn=found)
    _finish(found.converged)


@tags.command()
def simulate(
    study: StudyPath,
    out: Out,
    model: Annotated[str | None, typer.Option("--model", help="The truth; by default the best candidate.")] = None,
    seed: Annotated[int, typer.Option(min=0, help="The seed of the random draws.")] = 0,
    replicates: Annotated[
        int | None, typer.Option(help="Refit this many data sets, and write bias and coverage.")
    ] = None,
    refit: Annotated[str | None, typer.Option(help="The candidate to refit; by default the truth's own.")] = None,
) -> None:
    """Write a study with returns drawn from a model; or, with --replicates, test how well the model is recovered."""
    from sca import tagging
    from sca.tables import Output
    from sca.tagging.storage import provenance, write_study

    if refit is not None and replicates is None:
        raise InputError("--refit names the model that replicates are fitted with. Add --replicates.")
    if replicates is None:
        check_apart(study, out, "study.toml")
    loaded = _load(study)
    truth = tagging.fit(loaded, model) if model else _chosen(loaded, None)
    if model:
        _tell_findings(truth)
    _stop_unless_converged(truth)
    record = provenance(loaded) | {"truth": truth.model, "seed": seed}
    if replicates is None:
        with Output(out, "tags simulate") as output:
            write_study(tagging.simulate(truth, seed), output)
            output.json("simulation.json", record)
        tell(f"Written to {out}")
        return
    with progress_bar() as progress:
        found = tagging.self_test(truth, replicates, model=refit, seed=seed, progress=progress)
    say(found)
    record |= {"model": found.model, "replicates": replicates, "not_converged": found.failures}
    warning = f"{found.failures} replicates NOT CONVERGED: left out" if found.failures else ""
    _write(out, "simulate", {"self_test": found.table()}, loaded.note, warning, {"simulation.json": record}, found)


def _stop_unless_converged(fit: Any) -> None:
    if not fit.converged:
        warn(f'NOT CONVERGED: model "{fit.model}", so nothing is written. {fit.health.problem}')
        _finish(False)


@tags.command()
def export(
    study: StudyPath,
    out: Out,
    model: One = None,
    average: Annotated[bool, typer.Option("--average", help="Export the model average.")] = False,
    years: Annotated[tuple[int, int] | None, typer.Option(metavar="FIRST LAST", help="The stock's years.")] = None,
    oldest_age: Annotated[
        int | None, typer.Option(max=200, help="Carry selectivity on to the stock's oldest age.")
    ] = None,
) -> None:
    """Write tag F and selectivity as tables that a stock can read."""
    from sca.tagging import stock_inputs
    from sca.tagging.storage import provenance

    if average and model:
        raise InputError("--average uses every candidate, and --model only one. Give one or the other.")
    loaded = _load(study)
    result: Any = _compare(loaded) if average else _chosen(loaded, model)
    _stop_unless_converged(result.best if average else result)
    if average:
        _tell_findings(result.best)
    warning = result._problem if average else ""
    tables = stock_inputs(result, years=years, oldest_age=oldest_age)
    record = provenance(loaded) | {"model": "average" if average else result.model, "c_hat": result.c_hat}
    record["first_month"] = loaded._calendar.first_month
    for name, table in tables.items():
        say(f"{name}.csv: {len(table)} rows")
    if warning:
        warn(warning)
    _write(out, "export", tables, loaded.note, warning, {"export.json": record | {"converged": result.converged}})
    _finish(result.converged)


@tags.command("reporting-rate")
def reporting_rate(
    table: TablePath,
    high_reward: Annotated[str, typer.Option(help="The group whose tags are all reported.")] = "high_reward",
    out: MaybeOut = None,
) -> None:
    """Estimate reporting rates from high-reward tags. Columns: group, released, returned."""
    from sca import tagging

    found = tagging.reporting_rate(table, high_reward)
    show_table(found)
    _write(out, "reporting-rate", {"reporting_rate": found})


@tags.command()
def handling(
    table: TablePath,
    by: Annotated[list[str] | None, typer.Option(help="Pool trials within this column. May be repeated.")] = None,
    out: MaybeOut = None,
) -> None:
    """Estimate handling mortality from holding trials. Columns: held, dead, and any that describe a trial."""
    from sca import tagging

    found = tagging.handling_mortality(table, by or ())
    show_table(found)
    _write(out, "handling", {"handling_mortality": found})


@tags.command()
def shedding(
    table: TablePath,
    tag_type: Annotated[str | None, typer.Option(help="The tag type, if the table has several.")] = None,
    immediate_retention: Annotated[float | None, typer.Option(help="Hold it at this value.")] = None,
    delay: Annotated[float, typer.Option(help="Months before shedding begins.")] = 0.0,
    clock: Annotated[str, typer.Option(help="After a delay, count time from the `delay` or `tagging`.")] = "delay",
    information: Annotated[str, typer.Option(help="For standard errors: `expected` or `observed`.")] = "expected",
    out: MaybeOut = None,
) -> None:
    """Estimate tag shedding from double tags. Columns: months_at_large, both_tags, only_second_tag."""
    from sca import tagging

    options: dict[str, Any] = {"delay": delay, "clock": clock, "information": information}
    found = tagging.shedding(table, tag_type, immediate_retention=immediate_retention, **options)
    show_table(found.table(), f"Tag type: {found.tag_type}")
    if not found.converged:
        warn(found._problem)
    _write(out, "shedding", {"shedding": found.table(), "retention": found.retention()}, drawn=found)
    _finish(found.converged)
