"""From a Stock to the arrays and parameters that the kernels read."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sca.estimation.model import Model
from sca.estimation.parameters import Group, Parameters
from sca.estimation.problem import Problem
from sca.model.assembly.account import Account
from sca.model.assembly.builder import Builder, Component
from sca.model.assembly.curves import CurveSet
from sca.model.assembly.fleets import add_fleet, add_tag_f
from sca.model.assembly.indices import add_index
from sca.model.assembly.parameter_effects import account_for_parameters
from sca.model.assembly.plausibility import doubts
from sca.model.assembly.population import add_biology, add_penalties, add_recruitment, add_reporting
from sca.model.assembly.priors import add_priors
from sca.model.assembly.settings import NamedParameters, origin_of
from sca.model.objective import MODEL, Data
from sca.model.processes.mortality import Fishery
from sca.model.processes.recruitment import RecruitmentData
from sca.model.series import SERIES, ReportingData
from sca.model.state import BiologyData
from sca.stock import Stock
from sca.stock.limits import check_limit
from sca.tables import InputError, did_you_mean


@dataclass(frozen=True, repr=False)
class Assembly:
    stock: Stock
    data: Data
    shapes: dict[str, tuple[int, ...]]
    parameters: Parameters
    stated: list[int]  # slots whose start the analyst gave
    default_start: np.ndarray
    components: dict[str, Component]
    curves: list[tuple[str, str]]  # name and form
    curve_by_year: dict[str, np.ndarray]  # for each fleet and index; -1 in a year without fishing or data
    assumed: tuple[str, ...]  # notices of what was assumed or left out in reading and assembling
    stale_settings: tuple[str, ...]  # left by an edit with nothing to apply to
    named_parameters: NamedParameters
    account: Account

    @cached_property
    def notices(self) -> tuple[str, ...]:
        """What was assumed or left out, the settings without effect, and the input that looks like a mistake.

        Most refits never ask, so the last two are worked out here and not in `assemble`.
        """
        partial = account_for_parameters(self.account, self.stock, self.named_parameters, self.parameters)
        _account_for_weights(self)
        return (*self.assumed, *self.account.notices(self.stock), *partial, *doubts(self))

    @property
    def parameters_as_applied(self) -> dict[str, dict[str, Any]]:
        """The stock's `parameters`, with lists cut to the labels that remain, and without what an edit left stale."""
        return self.named_parameters.as_applied()

    @property
    def model(self) -> Model:
        if self.stock.tag_returns:
            from sca.model.observations.tag_returns import TAGGED_MODEL

            return TAGGED_MODEL
        return MODEL

    def problem(self) -> Problem:
        # Undetermined early years earn a warning; an undetermined last year fails the fit.
        return Problem(self.model, self.data, self.shapes, self.parameters, essential=(slice(None), -1))

    @property
    def n_observations(self) -> int:
        """Fitted numbers: each age of a composition counts."""
        weights, totals, compositions = np.append(self.data.weights, 0.0), self.data.lognormals, self.data.compositions
        tags = self.components.get("tag_returns")
        return (tags.observed.size if tags and tags.weight else 0) + int(
            (weights[totals.component] > 0).sum() + compositions.n_bins[weights[compositions.component] > 0].sum()
        )


class _Parts(NamedTuple):
    biology: BiologyData
    recruitment: RecruitmentData
    reporting: ReportingData
    curves: CurveSet
    curve_by_year: dict[str, np.ndarray]
    fleets: np.ndarray  # the fields of `FleetRows`, by fleet and year
    tags: Any


def _declare(builder: Builder) -> _Parts:
    """Every parameter and observation."""
    stock = builder.stock
    curves, problems, fleets, curve_by_year = CurveSet(builder), builder.problems, [], {}
    with problems.collect():
        biology, recruitment, reporting = add_biology(builder), add_recruitment(builder), add_reporting(builder)
    for number, (name, fleet) in enumerate(stock.fleets.items()):
        with problems.collect(), builder.within(f"fleets.{name}"):
            fleets.append(add_fleet(builder, curves, number, fleet))
            curve_by_year[name] = np.where(fleets[-1].log_f >= 0, fleets[-1].curve, -1)
        check_limit("parameters, free or fixed", len(builder.parameters.names), stock.source)
    for name, index in stock.indices.items():
        with problems.collect(), builder.within(f"indices.{name}"):
            curve_by_year[name] = add_index(builder, curves, index)
        check_limit("parameters, free or fixed", len(builder.parameters.names), stock.source)
    if not problems and not curves.rows.count:
        problems.add(f"{stock.source}: every catch is 0 and there is no index, so there is nothing to fit.")
    problems.raise_any()
    by_fleet = np.array(fleets).transpose(1, 0, 2)
    log_f = by_fleet[0]
    if (log_f[:, 0] < 0).all():
        builder.parameters.idle.setdefault(recruitment.first_f_multiplier, "no fleet fished in the first year")
    for name in stock.tag_f:
        with problems.collect(), builder.within(f"tag_f.{name}"):
            add_tag_f(builder, name, log_f)
    tags = None
    if stock.tag_returns:
        # Imported here, like its model, so that other stocks do not load the tag models.
        from sca.model.assembly.tag_returns import add_tag_returns

        with problems.collect(), builder.within("tag_returns"):
            tags = add_tag_returns(builder, stock.tag_returns, log_f)
        problems.raise_any()
    return _Parts(biology, recruitment, reporting, curves, curve_by_year, by_fleet, tags)


def _groups_of(stock: Stock) -> list[Group]:
    """The parameters of a stock from which another was edited. Its faults are no concern, as the edit may mend them."""
    builder = Builder(stock, None)
    with suppress(InputError):
        _declare(builder)
    return builder.parameters.groups


def assemble(stock: Stock) -> Assembly:
    """Raises InputError for any setting that does not fit the model it describes."""
    builder = Builder(stock, _groups_of)
    biology, recruitment, reporting, curves, curve_by_year, (log_f, curve, dead_share), tags = _declare(builder)
    problems = builder.problems
    curve_table, penalties = curves.finish(), add_penalties(builder)
    stale = add_priors(builder) + builder.parameters.close(problems) + _unused_weights(builder)
    problems.raise_any()
    broken_ties = list(dict.fromkeys(tie.key for tie in builder.parameters.broken_ties.values()))
    for origin in {id(stock._inherited[key]): stock._inherited[key] for key in stale + broken_ties}.values():
        assemble(origin)  # refuses a setting that never named anything
    parameters, n_ages = builder.parameters.finish(), len(builder.ages)
    check_limit("free parameters", len(parameters.free), stock.source)
    priors = builder.priors.finish()
    data = Data(
        biology=biology,
        curves=curve_table,
        fishery=Fishery(log_f, curve, dead_share, builder.vectors.finish()),
        recruitment=recruitment,
        catches=builder.catches.finish(),
        indices=builder.indices.finish(),
        rates=builder.rates.finish(),
        lognormals=builder.lognormals.finish(),
        compositions=builder.compositions.finish(n_ages, readings=np.reshape(builder.readings, (-1, n_ages, n_ages))),
        priors=priors,
        penalties=penalties,
        reporting=reporting,
        has_series_priors=bool((priors.series >= 0).any()),
        weights=np.array([component.weight for component in builder.components.values()]),
        constant=stock.objective_constant,
    )
    builder.account.acts(stock, "years", "ages", "objective_constant")
    for section in (stock.parameters, stock.component_weights, stock.series_priors):
        builder.account.reported(section, *stale)
    notices = [*stock._notices, *builder.notices]
    if dropped := stale + [f"same_as of {key}" for key in broken_ties]:
        notices.append(f"Settings with nothing left to apply to are dropped: {', '.join(dropped)}.")
    return Assembly(
        stock=stock,
        data=tags.joined(data) if tags else data,
        shapes=_shapes(builder, data) | (tags.shapes() if tags else {}),
        parameters=parameters,
        stated=sorted(builder.parameters.stated),
        default_start=np.array(builder.parameters.default_start),
        components=builder.components,
        curves=[(".".join(one.path), str(one.settings.form)) for one in curves.curves],
        curve_by_year=curve_by_year,
        assumed=tuple(notices),
        stale_settings=tuple(stale),
        named_parameters=builder.parameters,
        account=builder.account,
    )


def _unused_weights(builder: Builder) -> list[str]:
    stock, known = builder.stock, sorted(builder.weights_used)
    unused = [name for name in stock.component_weights if name not in builder.weights_used]
    for name in unused:
        if origin_of(stock, name) is None:
            builder.problems.add(
                f'{stock.source}, component_weights."{name}": there is no such component.{did_you_mean(name, known)}'
            )
    return unused


def _account_for_weights(assembly: Assembly) -> None:
    account, weights, data = assembly.account, assembly.stock.component_weights, assembly.data
    live = [name for name in weights if name not in assembly.stale_settings]
    account.no_effect(weights, *live, because="a narrower name overrides it for every component it reaches")
    priors, moves = data.priors, np.append(assembly.parameters.moves, False)
    varies = (priors.series >= 0) | moves[np.where(priors.series >= 0, -1, priors.slot)] | moves[priors.minus]
    penalties = data.penalties
    scored = {
        *data.lognormals.component.tolist(),
        *data.compositions.component.tolist(),
        *priors.component[varies].tolist(),
    }
    scored |= {penalties.first_year_component, penalties.log_recruits_component, penalties.ceiling_component}
    for one in assembly.components.values():
        has_terms = one.number in scored or one.family == "tag_returns" or weights.get(one.weight_key) == 1
        account.acts_if(has_terms, weights, one.weight_key, otherwise="nothing in that component can vary")


def _shapes(builder: Builder, data: Data) -> dict[str, tuple[int, ...]]:
    n_years, n_ages, n_fleets = len(builder.years), len(builder.ages), len(builder.stock.fleets)
    return {
        **dict.fromkeys(("fishing", "mortality", "survival", "mean_alive", "spawning", "numbers"), (n_years, n_ages)),
        **dict.fromkeys(("ssb", "parents", "expected_recruits"), (n_years,)),
        "selectivity": (len(data.curves.form), n_ages),
        "f_multiplier": (n_fleets, n_years),
        "stock_recruit": (4,),
        "log_decline": (n_ages,),
        "predicted": (builder.n_samples, n_ages),
        "available": (builder.indices.count, n_ages),
        "totals": (builder.lognormals.count,),
        "proportions": (builder.compositions.count, n_ages),
        "composition_sums": (builder.compositions.count,),
        "per_recruit": (3, data.biology.fecundity.shape[1]),
        "likelihood": (len(builder.components),),
        "reported": (len(SERIES) + n_fleets, n_years),
    }
