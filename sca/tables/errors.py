"""The one exception for bad input, and a way to report many problems at once."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import TypeVar

MAX_LISTED = 10  # Faults of one kind beyond this number are counted, not described.
Item = TypeVar("Item")


class InputError(ValueError):
    """A file, table or setting cannot be used as it stands.

    It is a kind of `ValueError`. Its message has a line for each problem found, which gives the place (the file, and
    the row or setting), the cause and the cure. The command line prints these lines and exits with status 2.

    Parameters
    ----------
    *problems : str
        One message for each problem.

    Attributes
    ----------
    problems : tuple of str
        The messages, in the order in which the problems were found.

    Examples
    --------
    >>> try:
    ...     sca.load("stocks/no_such_stock")
    ... except sca.InputError as error:
    ...     problems = error.problems
    >>> len(problems)
    1
    >>> "no_such_stock" in problems[0]
    True
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class Problems:
    """Gathers problems, so that the user sees them all in one run."""

    def __init__(self) -> None:
        self._problems: dict[str, None] = {}  # A dict keeps them in order, and each only once.

    def __len__(self) -> int:
        return len(self._problems)

    def __iter__(self) -> Iterator[str]:
        return iter(self._problems)

    def add(self, text: str) -> None:
        self._problems[text] = None

    @contextmanager
    def collect(self) -> Iterator[None]:
        """Note an InputError raised in the block, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self._problems.update(dict.fromkeys(error.problems))

    def raise_any(self) -> None:
        if self._problems:
            raise InputError(*self._problems)


def refuse_each(faults: Sequence[Item], describe: Callable[[Item], str], source: str) -> None:
    """Raise if there are any faults, describing the first few and counting the rest."""
    if not faults:
        return
    problems = [describe(fault) for fault in faults[:MAX_LISTED]]
    if len(faults) > MAX_LISTED:
        problems.append(f"{source}: and {len(faults) - MAX_LISTED:,} more like these.")
    raise InputError(*problems)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(
            f'This needs {module}, which cannot be imported ({error}). In a clone of sca, run: pip install ".[{extra}]"'
        ) from error
