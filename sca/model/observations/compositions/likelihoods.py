"""The list of likelihoods for compositions. A new one is one file in this folder and one line here."""

from sca.model.observations.compositions import dirichlet_multinomial, logistic_normal, multinomial

LIKELIHOODS = {
    "multinomial": multinomial.FORM,
    "dirichlet_multinomial": dirichlet_multinomial.FORM,
    "logistic_normal": logistic_normal.FORM,
}
