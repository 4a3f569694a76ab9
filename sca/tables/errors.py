"""The one exception for bad input, and a way to report many problems at once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import TypeVar

MAX_LISTED = 10
Item = TypeVar("Item")


class InputError(ValueError):
    """Something the user gave us cannot be used. Each problem says where, what and how to mend it."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class Problems:
    """Gathers problems, so that the user sees them all in one run."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def __len__(self) -> int:
        return len(self._found)

    def __iter__(self) -> Iterator[str]:
        return iter(self._found)

    def add(self, text: str) -> None:
        self._found[text] = None

    @contextmanager
    def collect(self) -> Iterator[None]:
        """Note an InputError raised in the block, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self._found.update(dict.fromkeys(error.problems))

    def raise_any(self) -> None:
        if self._found:
            raise InputError(*self._found)


def refuse_each(faults: Sequence[Item], describe: Callable[[Item], str], source: str) -> None:
    """Raise if there are any faults, describing the first few and counting the rest."""
    if faults:
        rest = len(faults) - MAX_LISTED
        more = [f"{source}: and {rest:,} more like these."] if rest > 0 else []
        raise InputError(*map(describe, faults[:MAX_LISTED]), *more)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'This needs {module}, which cannot be imported ({error}). In a clone of sca, run: pip install ".[{extra}]"'
        ) from error
