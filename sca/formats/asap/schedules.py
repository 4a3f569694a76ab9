"""ASAP3's matrices by year and age, as a stock's schedules."""

import numpy as np

from sca.formats.asap.input_file import AsapInput
from sca.stock.settings.schedule import Schedule
from sca.tables import InputError


def schedule(file: AsapInput, values: np.ndarray) -> Schedule:
    """ASAP3 wants every matrix in full, even if its values are the same in every year or at every age."""
    return Schedule.compact(values, file.years, np.arange(1, file.n_ages + 1))


def weight_schedule(file: AsapInput, matrix: int) -> Schedule:
    return schedule(file, checked_weights(file, matrix))


def checked_weights(file: AsapInput, matrix: int) -> np.ndarray:
    """One matrix of weights at age. It is checked only when used, as a matrix that nothing uses may hold anything."""
    weights = file.weights[matrix]
    negative = np.argwhere(weights < 0)
    if len(negative):
        row, column = negative[0]
        fault = f"weight matrix {matrix + 1} has {weights[row, column]:g} in {file.years[row]} at age {column + 1}"
        if len(negative) > 1:
            fault += f", the first of {len(negative)} negative values"
        raise InputError(
            f"{file.source}, line {file.weight_lines[matrix, row, column]}: {fault}. ASAP3 has no code for a missing"
            " weight. Fill it in, for instance from the years around."
        )
    return weights
