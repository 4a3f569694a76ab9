"""Side experiments that give a tag model its inputs: reporting rate and handling mortality."""

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from sca.tables import InputError, Table, did_you_mean, match_name
from sca.tables.errors import refuse_each
from sca.tables.names import normalise, quoted
from sca.tagging.columns import numbers_of_fish, open_table, table_use
from sca.tagging.quantities import limits

_log = logging.getLogger("sca")


def counts_of(table: Table, whole: str, part: str) -> tuple[np.ndarray, np.ndarray]:
    """Two columns of counts, the second being some of the first."""
    total, some = numbers_of_fish(table, whole), numbers_of_fish(table, part)
    refuse_each(
        np.flatnonzero(some > total).tolist(),
        lambda row: (
            f"{table.where(row)}: {some[row]} {part} is more than the {total[row]} {whole}. Correct the counts."
        ),
        table.source,
    )
    return total, some


def warn_of_unread(table: Table, columns: Sequence[str], consequence: str) -> None:
    """Log what was left out of a side experiment's table, of which these columns are read."""
    for note in table_use("table", table, columns).notes(consequence):
        _log.warning("%s", note)


def names_of(table: Table, column: str) -> list[str]:
    """A column's labels, each spelled as it first appears."""
    first: dict[str, str] = {}
    return [first.setdefault(normalise(label), label) for label in table.labels(column)]


def reporting_rate(table: Any, high_reward: str = "high_reward") -> pd.DataFrame:
    """Each group's return rate over that of the high-reward group, all of whose tags are taken to be reported.

    `table` has the columns group, released and returned. The groups must be released at the same times and places.
    """
    data = open_table(
        table, "table", {"group": ("tag_type",), "released": ("n_released",), "returned": ("returns", "n")}
    )
    released, returned = counts_of(data, "released", "returned")
    warn_of_unread(data, ["group", "released", "returned"], "Each group's rows are pooled across them.")
    totals = pd.DataFrame({"group": names_of(data, "group"), "released": released, "returned": returned})
    totals = totals.groupby("group", sort=False).sum()
    standard = match_name(high_reward, totals.index)
    if standard is None:
        raise InputError(
            f"{data.source}: there is no group {quoted(high_reward)}. Name the high-reward group."
            + did_you_mean(high_reward, totals.index)
        )
    high, others = totals.loc[standard], totals.drop(index=standard)
    if not high["returned"] or others.empty:
        raise InputError(f"{data.source}: this needs returns of {quoted(standard)} tags, and another group to compare.")
    rate = others["returned"] / others["released"] / (high["returned"] / high["released"])
    seen = others["returned"].where(others["returned"] > 0)
    se = rate * np.sqrt(1 / seen - 1 / others["released"] + 1 / high["returned"] - 1 / high["released"])
    lower, upper = limits(rate.to_numpy(), se.to_numpy(), np.array(False))
    status = np.select([seen.isna(), rate > 1], ["no returns", "above 1"], "estimated")
    return others.assign(estimate=rate, se=se, lower=lower, upper=upper, status=status)


def handling_mortality(table: Any, by: Sequence[str] | str = ()) -> pd.DataFrame:
    """Deaths among fish held after tagging, from a row for each trial with the columns held and dead.

    Trials are pooled within the columns `by`. With control_held and control_dead,
    `survival` is that of tagged fish over that of controls. Limits on the pooled ratio are Clopper and Pearson's.
    """
    data = open_table(table, "table", {"held": ("n_held",), "dead": ("died", "deaths", "n_dead")})
    trials = pd.DataFrame(dict(zip(("held", "dead"), counts_of(data, "held", "dead"), strict=True)))
    controlled = data.has("control_held") or data.has("control_dead")
    if controlled:
        trials["control_held"], trials["control_dead"] = counts_of(data, "control_held", "control_dead")
    names = [by] if isinstance(by, str) else list(by)
    pooling = "Trials are pooled across them; name a column in by to keep its levels apart."
    warn_of_unread(data, [*trials.columns, "trial", *names], pooling)
    keys = [pd.Series(names_of(data, name), name=normalise(name)) for name in names]
    groups = trials.assign(ratio=trials["dead"] / trials["held"]).groupby(
        keys or [pd.Series("all", trials.index, name="group")], sort=False
    )
    totals, ratios = groups[list(trials.columns)].sum(), groups["ratio"]
    held, dead = totals["held"].where(totals["held"] > 0), totals["dead"]
    pooled = dead / held
    se = np.sqrt(pooled * (1 - pooled) / held)
    survival, survival_se = 1 - pooled, se
    if controlled:
        control = (1 - totals["control_dead"] / totals["control_held"]).where(lambda share: share > 0)
        control_variance = control * (1 - control) / totals["control_held"]
        survival = survival / control
        survival_se = np.sqrt(se**2 + survival**2 * control_variance) / control
    return totals.assign(
        trials=ratios.count(),
        mortality=pooled,
        se=se,
        lower=betaincinv(dead, held - dead + 1, 0.025).where(pooled != 0, 0.0),
        upper=betaincinv(dead + 1, held - dead, 0.975).where(pooled != 1, 1.0),
        mean_of_trials=ratios.mean(),
        mean_se=ratios.sem(),
        survival=survival,
        survival_se=survival_se,
    )
