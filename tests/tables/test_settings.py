import pickle
from typing import Annotated, Literal

import pytest
from pydantic import Field, field_validator

from sca.tables import InputError, Problems, Section, import_extra, match_name, read_toml, validate


class Logistic(Section):
    form: Literal["logistic"]
    slope: float = 1


class Flat(Section):
    form: Literal["flat"]


class Fleet(Section):
    units: Literal["numbers", "weight"] = "weight"
    cv: Annotated[float, Field(gt=0)] | list[float] = 0.1
    blocks: list[Annotated[Logistic | Flat, Field(discriminator="form")]] = Field(default_factory=list)
    prior: Logistic | float | None = None
    file: str = ""

    @field_validator("file")
    @classmethod
    def _read(cls, value):
        raise InputError("catch.csv, row 3: bad.", "not a table.")


class Stock(Section):
    name: str
    fleets: dict[str, Fleet]


@pytest.mark.parametrize(
    ("fleet", "problem"),
    [
        ({"unit": 1}, 'unit: there is no such setting. Did you mean "units"?'),
        ({"units": "wieght"}, 'units: must be "numbers" or "weight", not "wieght". Did you mean "weight"?'),
        ({"cv": -1}, "cv: must be above 0, not -1."),
        ({"cv": "x"}, 'cv: must be a number or a list in [brackets], not "x".'),
        ({"cv": [1, float("nan")]}, "cv[2]: must be a finite number, not nan."),
        ({"blocks": [{"form": "flatt"}]}, 'blocks[1]: "flatt" is not one of the choices. Did you mean "flat"?'),
        (
            {"blocks": [{"form": "logistic", "slop": 1}]},
            'blocks[1].slop: there is no such setting. Did you mean "slope"?',
        ),
        ({"prior": {}}, "prior.form: this is required, but is not given. Add it."),
    ],
)
def test_each_fault_is_one_plain_problem(fleet, problem):
    with pytest.raises(InputError) as error:
        validate(Stock, {"name": "a", "fleets": {"trawl": fleet}}, "stock.toml")
    assert error.value.problems == (f"stock.toml, fleets.trawl.{problem}",)


def test_problems_come_together_and_validators_keep_theirs():
    problems = Problems()
    with problems.collect():
        validate(Stock, {"fleets": {"a": {"file": "x"}}}, "stock.toml")
    problems.add("one more")
    with pytest.raises(InputError) as error:
        problems.raise_any()
    assert pickle.loads(pickle.dumps(error.value)).problems[1:] == (
        "catch.csv, row 3: bad.",
        "stock.toml, fleets.a.file: not a table.",
        "one more",
    )


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("name = “cod”", "curly quotes"),
        (r'file = "C:\data\x.csv"', "single quotes"),
        (r'file = "data\tags.csv"', "single quotes"),
        ("m = 0,2", "decimal point"),
        ("m = .2", "both sides"),
        ("on = True", "lower case"),
        ("name = cod", "in quotes"),
        ("a = 2", "twice"),
        ("x = " + "[" * 2000, "nested"),
        ("x." * 2000 + "y = 1", "nested"),
    ],
    ids=lambda value: value[:20],
)
def test_toml_errors_give_the_cure(tmp_path, line, cure):
    (tmp_path / "s.toml").write_text(f"a = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError, match=cure) as error:
        read_toml(tmp_path / "s.toml")
    assert cure == "nested" or str(error.value).startswith("s.toml, line 2")


def test_toml_from_notepad(tmp_path):
    (tmp_path / "s.toml").write_bytes("a\xa0= 'd\\t.csv'\r\nb = \"å “x”\"".encode("utf-16"))
    assert read_toml(tmp_path / "s.toml") == {"a": "d\\t.csv", "b": "å “x”"}


def test_names_match_loosely_but_never_by_guess():
    assert match_name(" Rec-Harvest", ["rec_harvest", "other"]) == "rec_harvest"
    assert match_name("A b", ["a_b", "A b"]) == "A b"
    assert match_name("A B", ["a_b", "a-b"]) is None
    assert match_name("age 1-2", ["age_12"]) is None


def test_a_missing_extra_is_named():
    with pytest.raises(InputError, match=r'pip install "\.\[mcmc\]"'):
        import_extra("sca.no_such_module", "mcmc")
