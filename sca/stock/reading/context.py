"""What the reader of one setting needs to know about the stock around it: its years, ages, names and folder.

pydantic validates each setting by itself. These facts therefore reach the validators through `current()`, which
holds while a stock is being built.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from sca.tables import InputError, Table

Answer = TypeVar("Answer")


class TableCache:
    """What was made of each table, so that an edit reads again only what it has changed.

    It draws on the cache of the stock before the edit, but keeps only the answers that are asked for again.
    """

    def __init__(self, earlier: "TableCache | None" = None) -> None:
        self._earlier = earlier._answers if earlier else {}
        self._answers: dict[Hashable, tuple[Table, Any]] = {}

    def recall(self, table: Table, question: Hashable, work_out: Callable[[], Answer]) -> Answer:
        """The answer to a question about a table. `work_out` is called only if the question is new."""
        # Each entry holds on to its table, so that no other table can be given the same id.
        key = (id(table), question)
        if key not in self._answers:
            if key in self._earlier:
                self._answers[key] = self._earlier[key]
            else:
                self._answers[key] = (table, work_out())
        _, answer = self._answers[key]
        return answer

    def __reduce__(self) -> tuple[Any, ...]:
        """The ids mean nothing in another process, so a copy starts empty."""
        return TableCache, ()


@dataclass(frozen=True)
class ReadingContext:
    """The stock that is being built, whose setting is being read, and the record of what has been read so far."""

    source: str  # what messages call the settings, such as "stock.toml"
    folder: Path  # file names are relative to this
    years: range
    ages: range
    oldest_age: int
    names: Mapping[str, tuple[str, ...]]  # of the fleets, under "fleet", and of the indices, under "index"
    ignored: tuple[str, ...] = ()  # the names under the setting `ignore`

    owner: tuple[str, str] | None = None  # whose setting is being read, such as ("fleet", "trawl")
    age: int | None = None  # of the series of tag F being read
    tagged_fleets: tuple[str, ...] | None = None  # the fleets whose F that series sums

    cache: TableCache = field(default_factory=TableCache)
    notices: list[str] = field(default_factory=list)
    files: dict[tuple[str, str | None], Table | InputError] = field(default_factory=dict)  # by name and sheet
    # By the id of a DataFrame or a list that was given: that object, and the labelled form in which it is kept.
    labelled: dict[int, tuple[Any, Any]] = field(default_factory=dict)
    # By the id of the numbers that were read: those numbers, and the cells that they came from.
    origins: dict[int, tuple[Any, Any]] = field(default_factory=dict)

    @property
    def known_names(self) -> tuple[str, ...]:
        """Every name that the rows of a table may bear."""
        return (*self.names["fleet"], *self.names["index"], *self.ignored)

    @property
    def lengths_by_age(self) -> set[int]:
        """A list by age runs either to the plus group or to the oldest age."""
        return {len(self.ages), self.oldest_age - self.ages[0] + 1}


_CURRENT: ContextVar[ReadingContext] = ContextVar("reading")


def current() -> ReadingContext:
    return _CURRENT.get()


@contextmanager
def reading(context: ReadingContext | None = None, **changes: Any) -> Iterator[None]:
    """Within the block, `current()` is this context, or else the present one, with these changes."""
    token = _CURRENT.set(replace(context or current(), **changes))
    try:
        yield
    finally:
        _CURRENT.reset(token)


def reading_tag_f(typed: Any) -> AbstractContextManager[None]:
    """Read the rows of one series of tag F. Its settings are not validated yet, so faulty ones are passed over."""
    settings = typed if isinstance(typed, Mapping) else {}
    age = settings.get("age")
    if not isinstance(age, int):
        age = None
    fleets = settings.get("fleets")
    if not isinstance(fleets, list | tuple) or not fleets:
        fleets = current().names["fleet"]
    return reading(age=age, tagged_fleets=tuple(map(str, fleets)))


def recall(table: Table, question: Hashable, work_out: Callable[[], Answer]) -> Answer:
    """The answer to a question about a table, which may depend on who is reading it and on the stock's names."""
    context = current()
    reader = (context.owner, context.age, context.tagged_fleets)
    names = (context.names["fleet"], context.names["index"], context.ignored)
    return context.cache.recall(table, (question, reader, names), work_out)
