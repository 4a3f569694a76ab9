"""Age compositions. A new likelihood is one file here and one line in `LIKELIHOODS`."""

from typing import NamedTuple

from sca.compiler.kernels import Floats, Floats2, Floats3, Ints, kernel, switch
from sca.model.observations.compositions import dirichlet_multinomial, logistic_normal, multinomial
from sca.model.observations.compositions.form import FLOOR
from sca.model.state import State

LIKELIHOODS = {
    "multinomial": multinomial.FORM,
    "dirichlet_multinomial": dirichlet_multinomial.FORM,
    "logistic_normal": logistic_normal.FORM,
}

_density = switch([form.density for form in LIKELIHOODS.values()])
_adjoint = switch([form.adjoint for form in LIKELIHOODS.values()])


class Compositions(NamedTuple):
    """Ages `first` to `stop` fall into `n_bins` bins, the last taking all that are left, unless a matrix says how."""

    sample: Ints
    first: Ints
    stop: Ints
    n_bins: Ints
    weights: Ints  # vector
    reading: Ints  # which of `readings`, or -1
    form: Ints
    log_dispersion: Ints  # slot; any, if the form has none
    size: Floats
    component: Ints  # -1 if predicted but not fitted
    observed: Floats2
    readings: Floats3  # the chance that a fish of each age is put in each bin


@kernel
def predict_compositions(rows: Compositions, vectors: Floats2, state: State) -> None:
    for row in range(len(rows.sample)):
        predicted, weights, bins = state.predicted[rows.sample[row]], vectors[rows.weights[row]], state.proportions[row]
        first, n_bins = rows.first[row], rows.n_bins[row]
        if rows.reading[row] < 0:
            for place in range(n_bins):
                bins[place] = predicted[first + place] * weights[first + place]
            for age in range(first + n_bins, rows.stop[row]):
                bins[n_bins - 1] += predicted[age] * weights[age]
        else:
            for place in range(n_bins):
                bins[place] = 0.0
                for age in range(first, rows.stop[row]):
                    bins[place] += predicted[age] * (weights[age] * rows.readings[rows.reading[row], age, place])
        total = bins[0]
        for place in range(1, n_bins):
            total += bins[place]
        state.composition_sums[row] = total
        inverse = 1.0 / total if total.real > 0.0 else 0.0 * total
        for place in range(n_bins):
            share = bins[place] * inverse
            if share.real < FLOOR:
                bins[place] = FLOOR
            else:
                bins[place] = share


@kernel
def score_compositions(rows: Compositions, state: State) -> None:
    for row in range(len(rows.sample)):
        if rows.component[row] >= 0:
            dispersion = state.parameters[rows.log_dispersion[row]]
            state.likelihood[rows.component[row]] += _density(
                rows.form[row], rows.observed[row], state.proportions[row], rows.n_bins[row], rows.size[row], dispersion
            )


@kernel
def compositions_adjoint(rows: Compositions, vectors: Floats2, weight_of: Floats, state: State, d: State) -> None:
    for row in range(len(rows.sample)):
        if rows.component[row] < 0 or not state.composition_sums[row].real > 0.0:
            continue
        bins, d_bins, first, n_bins = state.proportions[row], d.proportions[row], rows.first[row], rows.n_bins[row]
        slot, weight = rows.log_dispersion[row], weight_of[rows.component[row]]
        d.parameters[slot] += _adjoint(
            rows.form[row], rows.observed[row], bins, n_bins, rows.size[row], state.parameters[slot], weight, d_bins
        )
        mean = 0.0 * bins[0]
        for place in range(n_bins):
            if bins[place].real <= FLOOR:
                d_bins[place] = 0.0
            mean += d_bins[place] * bins[place]
        inverse = 1.0 / state.composition_sums[row]
        d_predicted, weights = d.predicted[rows.sample[row]], vectors[rows.weights[row]]
        if rows.reading[row] < 0:
            for age in range(first, rows.stop[row]):
                d_predicted[age] += (d_bins[min(age - first, n_bins - 1)] - mean) * inverse * weights[age]
        else:
            for place in range(n_bins):
                d_bin = (d_bins[place] - mean) * inverse
                for age in range(first, rows.stop[row]):
                    d_predicted[age] += d_bin * (weights[age] * rows.readings[rows.reading[row], age, place])
