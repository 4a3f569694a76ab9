"""Free young ages; older ones are the last free age times ratios that every curve of this form shares."""

from collections.abc import Sequence

import numpy as np

from sca.model.processes.selectivity import by_age
from sca.model.processes.selectivity.form import CurveBuilder, Form
from sca.tables import InputError


def declare(builder: CurveBuilder) -> tuple[Sequence[int], np.ndarray]:
    starts, youngest, widest = list(builder.settings.ratio_ages), int(builder.ages[0]), by_age.WIDEST_DEVIATION
    if not starts or starts != sorted(set(starts)) or starts[0] <= youngest:
        raise InputError(f"give ratio_ages, the age at which each ratio starts, in order and above {youngest}.")
    builder.uses("ratio_ages")
    free = builder.add(range(youngest, starts[0]), 0.0, -widest, widest, "log")
    builder.centre(free)
    ratios = builder.add(starts, np.log(0.3), -widest, 0.0, "log", shared_as="selectivity_ratio")
    older = [builder.add_sum(age, [free[-1], ratio]) for age, ratio in zip(starts, ratios, strict=True)]
    groups = np.searchsorted(starts, builder.ages[len(free) :], "right") - 1
    return [*free, *(older[group] for group in groups)], builder.ages


FORM = Form(declare, by_age.curve, by_age.adjoint, ("ratio_ages", "penalty"), rescale=True, by_age=True)
