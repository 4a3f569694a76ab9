"""What was read, and the model that it states, without fitting."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from sca.model.assembly import Assembly
from sca.model.assembly.population import recruitment_lag
from sca.model.spans import spans
from sca.stock import Stock
from sca.stock.settings.samplers import Selectivity
from sca.stock.settings.schedule import Schedule


def model_facts(assembly: Assembly) -> dict[str, str]:
    stock, parameters = assembly.stock, assembly.parameters
    recruitment, first = stock.recruitment, stock.first_year_numbers
    form = {
        "free": "free in each year",
        "mean": "deviations about a mean",
        "beverton_holt": "Beverton-Holt",
        "ricker": "Ricker",
    }
    details = [form[recruitment.form]]
    if recruitment.steepness is not None:
        slot = parameters.slots["steepness"]
        steepness = f"fixed at {parameters.start[slot]:g}" if parameters.fixed[slot] else "estimated"
        details += [f"steepness {steepness}", f"lag {recruitment_lag(stock)}"]
    details += [f"sd {_range(recruitment.sd)}"] if recruitment.sd else []
    details += ["bias adjusted"] * recruitment.bias_adjustment
    pull = (
        f", pulled towards {'stated numbers' if first.numbers else 'equilibrium'} with sd {first.sd:.3g}"
        if first.sd
        else ""
    )
    scaled = (
        "" if parameters.fixed[parameters.slots["natural_mortality_multiplier"]] else ", times an estimated multiplier"
    )
    return {
        "Years": f"{stock.first_year}-{stock.last_year}",
        "Ages": f"{stock.ages[0]}-{stock.ages[1]}+"
        + f"; spawning per recruit to {stock.oldest_age}" * (stock.oldest_age > stock.ages[1]),
        "Units": f"numbers in {stock.units.numbers}, weight in {stock.units.weight}, biomass in {stock.units.biomass}",
        "Natural mortality": _range(stock.biology.natural_mortality) + scaled,
        "Recruitment": ", ".join(details),
        "First year": ("in equilibrium" if first.form == "equilibrium" else "numbers at age are free") + pull,
        "Mean F": "ages {}-{}".format(*stock.f_ages)
        + f", weighted by {stock.reporting.f_weighting}" * (stock.reporting.f_weighting != "none"),
        "Status": f"3-year sSPR against a threshold of {stock.reporting.spr_threshold:g}"
        f" and a target of {stock.reporting.spr_target:g}",
        **_tag_f_facts(stock),
        **_tag_facts(assembly),
        "Size": f"{len(parameters.free)} free parameters, {assembly.n_observations} observations",
    }


def _tag_f_facts(stock: Stock) -> dict[str, str]:
    by_fleets: dict[str, list[str]] = {}
    for name, series in stock.tag_f.items():
        by_fleets.setdefault(" plus ".join(series.fleets) or "all fleets", []).append(name)
    measures = [f"{', '.join(names)}: the F of {fleets}" for fleets, names in by_fleets.items()]
    return {"Tag F": "; ".join(measures)} if measures else {}


def _tag_facts(assembly: Assembly) -> dict[str, str]:
    if assembly.stock.tag_returns is None:
        return {}
    parameters = assembly.parameters
    slots = np.flatnonzero([name.split("[")[0] == "tag_reporting" for name in parameters.names])
    fixed, free = parameters.start[slots[parameters.fixed[slots] & ~parameters.derived[slots]]], parameters.free
    rates = [f"{np.isin(slots, free).sum()} estimated"] * bool(np.isin(slots, free).any())
    rates += [f"fixed at {_range(Schedule(fixed[None]))}"] if len(fixed) else []
    return {"Tag returns": assembly.stock.tag_returns.summary(), "Reporting rate": "; ".join(rates)}


def _range(schedule: Schedule) -> str:
    low, high = np.nanmin(schedule.values), np.nanmax(schedule.values)
    return f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"


def samplers_table(assembly: Assembly) -> pd.DataFrame:
    stock, rows = assembly.stock, []
    for name, one in {**stock.fleets, **stock.indices}.items():
        first, last = one.ages or stock.ages
        role = f"{stock.fleets[name].kind} fleet" if name in stock.fleets else "index"
        timing = getattr(one, "timing", "")
        ages = (f"{first}-{last}" if last > first else f"{first}") + "+" * (stock.ages_seen(one)[-1] == stock.ages[1])
        forms = sorted({assembly.curves[curve][1] for curve in set(assembly.curve_by_year[name].tolist()) - {-1}})
        selectivity = _selectivity(one.selectivity, forms)  # type: ignore[attr-defined]
        rows.append((name, role, ages, f"{timing:.3g}" if isinstance(timing, float) else timing, selectivity))
    return pd.DataFrame(rows, columns=["name", "role", "ages", "timing", "selectivity"])


def _selectivity(selectivity: Selectivity | None, forms: list[str]) -> str:
    if selectivity is None:
        return "ages count equally"
    if selectivity.same_as:
        return f"same as {selectivity.same_as}"
    starts = list(selectivity.blocks or selectivity.curves)
    blocks = f"{len(starts)} blocks" if len(starts) > 6 else "blocks from " + ", ".join(map(str, starts))
    flat = [f"flat from age {selectivity.flat_from}"] * (selectivity.flat_from is not None)
    return "; ".join([", ".join(forms), *flat, *[blocks] * (len(starts) > 1)])


def data_table(assembly: Assembly) -> pd.DataFrame:
    """Each component of data, kind by kind, with its years and its stated errors."""
    rows = []
    for kind in assembly.kinds.values():
        for component in assembly.components.values():
            if component.kind != kind.name:
                continue
            years = spans(np.unique(component.years)) if len(component.years) else "none"
            settings = kind.fit_class.settings_in(assembly.stock, component)
            errors = kind.fit_class.describe_errors(settings, component)
            rows.append((component.name, years, component.observed.size, errors, component.weight))
    return pd.DataFrame(rows, columns=["component", "years", "n", "likelihood", "weight"])


def sources_table(assembly: Assembly) -> pd.DataFrame:
    """The file, columns and rows that each setting read. Empty for another program's files, which fix all that."""
    rows = []
    for use in assembly.stock._statement.uses:
        origin = use.origin
        values = origin.values[0] if len(origin.values) == 1 else f"{origin.values[0]} to {origin.values[-1]}"
        rows.append((use.setting, origin.table.source, values, origin.precision or "", _row_numbers(origin.rows)))
    if tags := assembly.stock.tag_returns:
        for read in tags.tables_read:
            table, headers = getattr(tags, read.setting), list(read.read.values())
            # A matrix of returns has a column for each year.
            columns = ", ".join(headers) if len(headers) <= 8 else f"{headers[0]}, {headers[1]} to {headers[-1]}"
            rows.append((f"tag_returns.{read.setting}", table.source, columns, "", _row_numbers(table.rows)))
    return pd.DataFrame(rows, columns=["setting", "read from", "values", "CV or sample size", "rows"])


def _row_numbers(rows: Sequence[int]) -> str:
    runs = spans(np.unique(rows))
    return runs if runs.count(",") < 3 else f"{len(rows)} rows within {min(rows)}-{max(rows)}"


def parameter_counts(assembly: Assembly) -> pd.DataFrame:
    groups = Counter(name.split("[")[0].split(".")[0] for name in assembly.parameters.free_names)
    return pd.DataFrame([*groups.items(), ("total", groups.total())], columns=["parameters", "free"])
