"""Whatever takes or counts fish: fleets, indices and tagging programmes, with their selectivity."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from sca.stock.reading import sources
from sca.stock.settings.choices import Age, AgeRange
from sca.stock.settings.observed import AtAge, Catch, Composition, Discards, Totals
from sca.stock.settings.schedule import Amounts, Shares
from sca.tables import Section


def _block_years(years: Any) -> Any:
    listed, model = list(years), sources.current().years
    if listed != sorted(set(listed)):
        raise ValueError("list the first year of each block once, in order.")
    if listed and listed[0] < -9999:
        raise ValueError("the first block does not start in a possible year. Correct it.")
    if listed and listed[-1] > model[-1]:
        raise ValueError(f"a block starts in {listed[-1]}, after the last year, {model[-1]}. Remove it.")
    return years


Blocks = Annotated[tuple[int, ...], AfterValidator(_block_years)]


class SelectivityCurve(Section):
    form: str | None = None
    values: Amounts | None = Field(default=None, description='For the form "fixed".')
    flat_from: Age | None = Field(default=None, description="Older ages share this age's selectivity.")
    full_age: Age | None = Field(default=None, description='For "proportions": the age that is fixed at 1.')
    ratio_ages: tuple[Age, ...] = Field(
        default=(), description='For "shared_ratios": the age at which each ratio starts.'
    )
    penalty: NonNegativeFloat = Field(default=0.0, description="Multiplies the sum of squared log deviations.")


class Selectivity(SelectivityCurve):
    """A curve of one's own, perhaps in blocks; or another's; or named curves by period."""

    blocks: Blocks = Field(default=(), description="The first year of each block.")
    step_sd: PositiveFloat | None = Field(
        default=None, description="Penalise changes in parameters from block to block."
    )
    same_as: str | None = Field(default=None, description="The fleet or index whose selectivity is shared.")
    curves: Annotated[dict[int, str], AfterValidator(_block_years)] = Field(default={}, description="By first year.")

    @model_validator(mode="before")
    @classmethod
    def _form_alone(cls, given: Any) -> Any:
        return {"form": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.form is not None) + (self.same_as is not None) + bool(self.curves) != 1:
            raise ValueError("give one of form, same_as and curves.")
        for key in sorted(self.model_fields_set - {"form", "same_as", "curves"}) if self.form is None else ():
            raise ValueError(f"{key} applies only with form. Remove it.")
        return self


class Sampler(Section):
    role: ClassVar[str]

    name: str = Field(default="", exclude=True)
    ages: AgeRange | None = Field(default=None, description="The ages that the data cover; all if not given.")
    plus_group: bool = Field(default=False, description="The last of those ages stands for all older ones too.")
    weight: Amounts | None = Field(default=None, description="Weight at age; the biology's if not given.")

    @model_validator(mode="wrap")
    @classmethod
    def _read_own_rows(cls, given: Any, handler: Any) -> Any:
        with sources.reading(owner=(cls.role, given.get("name", "")) if isinstance(given, Mapping) else None):
            return handler(given)


class Steps(Section):
    sd: PositiveFloat | None = Field(default=None, description="Of the change in log F from one year to the next.")
    largest: PositiveFloat | None = Field(default=None, description="Estimate the steps themselves, within this bound.")


class Fleet(Sampler):
    role = "fleet"

    kind: Literal["harvest", "release"] = "harvest"
    selectivity: Selectivity
    units: Literal["numbers", "weight"] | None = Field(default=None, description="Of the catch and discard totals.")
    catch: Catch | None = None
    catch_composition: Composition | None = None
    catch_at_age: AtAge | None = None
    release_share: Shares | None = Field(default=None, description="The share of the fish caught that is released.")
    release_mortality: float | None = Field(
        default=None, ge=0, le=1, description="The share of released fish that dies."
    )
    discards: Discards | None = Field(default=None, description="Dead discards.")
    discard_composition: Composition | None = None
    discard_weight: Amounts | None = None
    f_steps: Steps = Steps()
    directed: bool = Field(
        default=True, description="If false, its F stays as it is in reference points and projections."
    )

    @model_validator(mode="after")
    def _releases_agree(self) -> Self:
        if self.kind == "release" and (self.release_share is not None or self.release_mortality == 0):
            raise ValueError("a release fleet takes no release_share, and its release_mortality must be above 0.")
        if self.kind == "harvest" and (self.release_share is None) != (self.release_mortality is None):
            raise ValueError('give release_share and release_mortality together, or set kind = "release".')
        if (self.discards or self.discard_composition) and not (self.release_share and self.release_mortality):
            raise ValueError("discards are fitted only with a release_share and a release_mortality above 0.")
        return self


class Catchability(Section):
    blocks: Blocks = Field(default=(), description="The first year of each block.")
    step_sd: PositiveFloat | None = Field(
        default=None,
        description="A random walk in log q, from block to block if there are "
        "blocks, or else from one observed year to the next.",
    )


class Index(Sampler):
    role = "index"

    timing: Annotated[float, Field(ge=-0.25, le=1.25)] | Literal["average"] = Field(
        description="The share of the year gone by, or the year's average abundance."
    )
    selectivity: Selectivity | None = Field(default=None, description="If not given, its ages count equally.")
    units: Literal["numbers", "weight", "spawning_biomass"] | None = Field(default=None, description="Of the values.")
    values: Totals | None = None
    composition: Composition | None = None
    at_age: AtAge | None = None
    catchability: Catchability = Catchability()


class TagF(Section):
    """Fishing mortality estimated outside the model, from tags."""

    fleets: tuple[str, ...] = Field(default=(), description="The fleets whose F is summed; all if not given.")
    age: Age | None = Field(default=None, description="If not given, full F, or one series for each age in the table.")
    values: Totals

    @model_validator(mode="wrap")
    @classmethod
    def _read_own_rows(cls, given: Any, handler: Any) -> Any:
        with sources.reading_tag_f(given):
            return handler(given)
