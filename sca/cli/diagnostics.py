"""The commands that refit a stock, or test its residuals."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

import sca
from sca.cli.analysis import Seed, analysis_command, show_cautions
from sca.cli.app import app
from sca.cli.arguments import Scenario, StockPath, Until, Without, check_apart, open_stock
from sca.cli.console import NOT_CONVERGED, say, warn
from sca.cli.stocks import NewFolder

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from sca.assessment.analysis import Analysis
    from sca.assessment.fit import Fit
    from sca.estimation.batch import Progress

Peels = Annotated[int, typer.Option(metavar="N", help="How many years to go back.")]
Replicates = Annotated[int, typer.Option(metavar="N", help="How many data sets to simulate and fit.")]


def _names(flag: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(flag, metavar="NAME", help=f"{text} May be repeated.", show_default=False)


@analysis_command()
def reweight(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    method: Annotated[
        list[str] | None, _names("--method", "sdsr (the default), francis, mcallister_ianelli or c_hat.")
    ] = None,
    component: Annotated[list[str] | None, _names("--component", "Adjust only these data.")] = None,
    rounds: Annotated[int, typer.Option(metavar="N", help="The most rounds to run.")] = 20,
    cap: Annotated[
        float, typer.Option(metavar="X", help="The largest multiplier of a sample size; inf for none.")
    ] = 1.0,
) -> Analysis:
    """Adjust CVs or sample sizes to match the residuals, and refit until they settle."""
    options = {"components": component or None, "rounds": rounds, "cap": cap}
    return sca.reweight(fit, method or "sdsr", **options, executor=executor, progress=progress)


@analysis_command()
def retrospective(fit: Fit, executor: Executor, progress: Progress, peels: Peels = 5) -> Analysis:
    """Refit with the last years removed, and give Mohn's rho."""
    return sca.retrospective(fit, peels, executor=executor, progress=progress)


@analysis_command()
def weighting_grid(fit: Fit, executor: Executor, progress: Progress) -> Analysis:
    """Fit every combination of the stock file's weight hypotheses; rank and screen them."""
    return sca.weighting_grid(fit, executor=executor, progress=progress)


@analysis_command()
def leave_one_out(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    each: Annotated[list[str] | None, _names("--each", "Leave out these data in a run of their own.")] = None,
) -> Analysis:
    """Refit without each index in turn, and without the tag data."""
    return sca.leave_one_out(fit, each or None, executor=executor, progress=progress)


@analysis_command()
def scenarios(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    only: Annotated[list[str] | None, _names("--only", "Run this scenario, not all of them.")] = None,
) -> Analysis:
    """Refit under each scenario of the stock file, or else with lower and higher M."""
    return sca.scenarios(fit, only or None, executor=executor, progress=progress)


@analysis_command()
def earlier_assessments(fit: Fit) -> Analysis:
    """Set the fit beside the earlier assessments that the stock file lists."""
    return sca.earlier_assessments(fit)


@analysis_command()
def profile(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    target: Annotated[
        list[str] | None,
        _names("--target", "A parameter, or a series such as sspr_3yr (the default) or ssb[2010]."),
    ] = None,
    value: Annotated[
        list[float] | None, typer.Option(metavar="X", help="Hold the target here. May be repeated.", show_default=False)
    ] = None,
    points: Annotated[int, typer.Option(metavar="N", help="About how many values, if none are given.")] = 17,
    level: Annotated[float, typer.Option(metavar="X", help="Of the interval.")] = 0.95,
) -> Analysis | dict[str, Analysis]:
    """Profile the likelihood, by component, over a parameter or a result."""
    targets = target or fit.stock.analyses.profile.targets or [fit.status().series]
    found = {
        name: sca.profile(fit, name, value or None, points=points, level=level, executor=executor, progress=progress)
        for name in targets
    }
    return found if len(found) > 1 else found[targets[0]]


@analysis_command()
def jitter(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    seed: int,
    runs: Annotated[int, typer.Option(metavar="N", help="How many starts to try.")] = 20,
    spread: Annotated[float, typer.Option(metavar="SD", help="Of the noise, on the scale of estimation.")] = 0.5,
) -> Analysis:
    """Refit from scattered starting values, to look for a better optimum."""
    return sca.jitter(fit, runs, spread=spread, seed=seed, executor=executor, progress=progress)


@analysis_command()
def runs_tests(fit: Fit) -> Analysis:
    """Test the residuals of each series for long runs of one sign."""
    return sca.runs_tests(fit)


@analysis_command()
def osa_residuals(fit: Fit, seed: int) -> Analysis:
    """One-step-ahead residuals of all the data, tested against a standard normal."""
    return sca.osa_residuals(fit, seed=seed)


@analysis_command()
def hindcast(
    fit: Fit,
    executor: Executor,
    progress: Progress,
    peels: Peels = 5,
    horizon: Annotated[int, typer.Option(metavar="N", help="How many years ahead to predict.")] = 1,
    withhold: Annotated[list[str] | None, _names("--withhold", "Hide and predict these data, not the indices.")] = None,
) -> Analysis:
    """Predict indices that the fit has not seen, and score the predictions by MASE."""
    return sca.hindcast(fit, peels, horizon=horizon, withhold=withhold or None, executor=executor, progress=progress)


@analysis_command()
def self_test(fit: Fit, executor: Executor, progress: Progress, seed: int, replicates: Replicates = 100) -> Analysis:
    """Refit to data simulated from the fit; measure bias and the coverage of intervals."""
    return sca.self_test(fit, replicates, seed=seed, executor=executor, progress=progress)


@analysis_command()
def bootstrap(fit: Fit, executor: Executor, progress: Progress, seed: int, replicates: Replicates = 500) -> Analysis:
    """Intervals from refits to data simulated from the fit."""
    return sca.bootstrap(fit, replicates, seed=seed, executor=executor, progress=progress)


@app.command(rich_help_panel="Diagnostics")
def simulate(
    path: StockPath,
    folder: NewFolder,
    scenario: Scenario = None,
    without: Without = None,
    until: Until = None,
    seed: Seed = 0,
    replicate: Annotated[int, typer.Option(metavar="N", help="Which replicate of a bootstrap with this seed.")] = 0,
) -> None:
    """Fit a stock, and write a copy of it with data drawn from that fit."""
    from sca.assessment.fitting import fit_quietly

    check_apart(path, folder)
    fit = fit_quietly(open_stock(path, scenario, without, until))
    show_cautions(fit)
    say(f"Wrote {sca.save(sca.simulate(fit, seed, replicate), folder)} and its tables.")
    if not fit.converged:
        warn(f"The fit behind these data did NOT CONVERGE. {fit.health.problem}")
        raise typer.Exit(NOT_CONVERGED)
