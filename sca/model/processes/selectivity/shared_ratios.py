"""Free young ages; older ones are the last free age times ratios that every curve of this form shares."""

from collections.abc import Sequence

import numpy as np

from sca.model.processes.selectivity import by_age
from sca.model.processes.selectivity.form import CurveBuilder, Form
from sca.tables import InputError


def declare(builder: CurveBuilder) -> tuple[Sequence[int], np.ndarray]:
    """On the log scale an older age is the sum of two parameters, so the kernels of `by_age` serve here too."""
    ratio_ages = list(builder.settings.ratio_ages)
    youngest = int(builder.ages[0])
    widest = by_age.WIDEST_DEVIATION
    if not ratio_ages or ratio_ages != sorted(set(ratio_ages)) or ratio_ages[0] <= youngest:
        raise InputError(f"give ratio_ages, the age at which each ratio starts, in order and above {youngest}.")
    builder.uses("ratio_ages")
    young = builder.add(range(youngest, ratio_ages[0]), start=0.0, lower=-widest, upper=widest, scale="log")
    builder.centre(young)
    ratios = builder.add(
        ratio_ages, start=np.log(0.3), lower=-widest, upper=0.0, scale="log", shared_as="selectivity_ratio"
    )
    slot_by_group = [builder.add_sum(age, [young[-1], ratio]) for age, ratio in zip(ratio_ages, ratios, strict=True)]
    group_by_older_age = np.searchsorted(ratio_ages, builder.ages[len(young) :], "right") - 1
    return [*young, *(slot_by_group[group] for group in group_by_older_age)], builder.ages


FORM = Form(declare, by_age.curve, by_age.adjoint, options=("ratio_ages", "penalty"), rescale=True, by_age=True)
