"""What a selectivity form supplies. A slot is a parameter's place in the vector of all parameters."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from sca.estimation.parameters import Scale
from sca.stock.settings.fleets_and_indices import SelectivityCurve


class CurveBuilder(Protocol):
    """What a form may use to declare one curve's parameters."""

    settings: SelectivityCurve
    ages: np.ndarray  # the model's ages, each capped at `flat_from`
    seen: range  # the ages that inform this curve
    counted: range  # those, and the older ones that a plus group adds to the last of them

    def add(
        self,
        labels: Sequence[Any],
        start: Any,
        lower: Any,
        upper: Any,
        scale: Scale = "identity",
        fixed: Any = False,
        shared_as: str | None = None,
    ) -> range:
        """Declare a parameter for each label, and return their slots.

        `start`, `lower`, `upper` and `fixed` are one value or one for each label, on the scale of estimation.
        With `shared_as`, all curves of the stock share one set of parameters of that name.
        """

    def uses(self, option: str, unless: str = "") -> None:
        """Record that an option takes effect or, in `unless`, why it does not. Otherwise it is reported as unused."""

    def add_sum(self, label: Any, slots: Sequence[int]) -> int:
        """Declare a log-scale parameter that is the sum of those in `slots`, and return its slot."""

    def share_unless_stated(self, slots: Sequence[int], source: int) -> None:
        """Give these parameters the value of `source`, except those that the analyst has fixed or freed."""

    def centre(self, slots: Sequence[int]) -> None:
        """Make log deviations sum to zero, and apply the curve's penalty to them."""

    def stated_values(self) -> np.ndarray:
        """The setting `values`, for this curve's years."""


class Form(NamedTuple):
    """One function that declares a curve's parameters, and two kernels.

    `declare(builder)` returns the `slots` and the `constants` (usually `builder.ages`) that the kernels are then given.
    Each may be as long as the number of ages, or 8 if that is more.

    `curve(parameters, slots, constants, selectivity)` fills in `selectivity` at each age.

    `adjoint(parameters, slots, constants, selectivity, d_selectivity, d_parameters)` adds to `d_parameters`, for each
    parameter, the sum over ages of `d_selectivity` times the derivative of selectivity by that parameter.
    """

    declare: Callable[[CurveBuilder], tuple[Sequence[int], np.ndarray]]
    curve: Callable[..., None]
    adjoint: Callable[..., None]
    # The settings of a curve that this form takes.
    options: tuple[str, ...] = ("flat_from",)
    # Whether the slots are logs of selectivity at each age, whose level is arbitrary. The curve is then divided by its
    # top when shown, and in the fit where F or q is compared across blocks.
    rescale: bool = False
    # Whether the parameters are labelled by age.
    by_age: bool = False
