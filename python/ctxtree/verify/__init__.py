"""Checks an installation against reference values: `ctxtree.verify()` or `ctxtree verify`."""

# Each module here with one leading underscore is a group of checks, but for `_check`, which holds
# their tools, and `_round_trip`, which checks a user's file. A group's `checks()` yields `(name,
# function)`; the function raises on a mismatch, and may return a short note on how close the values
# were.

import importlib
import pkgutil
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from types import ModuleType

from ctxtree.verify._check import describe

__all__ = ["Report", "Result", "VerificationError", "groups", "run"]


@dataclass(frozen=True)
class Result:
    """The outcome of one check."""

    group: str
    """The group that the check belongs to."""
    name: str
    """What was checked."""
    passed: bool
    """Whether the values agreed."""
    detail: str
    """How close they were, or what went wrong."""

    def __str__(self) -> str:
        line = f"{'ok  ' if self.passed else 'FAIL'}  {self.group}: {self.name}"
        return f"{line} ({self.detail})" if self.detail else line


@dataclass(frozen=True, repr=False)
class Report:
    """The outcomes of all checks; true if every one passed."""

    results: tuple[Result, ...]
    """The outcome of each check, in order."""

    @property
    def passed(self) -> bool:
        """Whether every check passed."""
        return all(result.passed for result in self.results)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return f"{sum(each.passed for each in self.results)} of {len(self.results)} checks passed"


class VerificationError(AssertionError):
    """A check failed."""


def groups() -> list[str]:
    """Return the names of the groups of checks."""
    names = (module.name for module in pkgutil.iter_modules(__path__) if not module.ispkg)
    return sorted(name.removeprefix("_") for name in names if name not in ("_check", "_round_trip"))


def run(*names: str, verbose: bool = False) -> Report:
    """Run the named groups, or all, and report; `verbose` prints a line a check."""
    known = groups()
    for name in names:
        if name not in known:
            raise ValueError(f"no group of checks is named {name!r}; choose from {known}")
    return _gather(map(_run_group, names or known), verbose)


def _gather(runs: Iterable[Iterable[Result]], verbose: bool) -> Report:
    results = []
    for result in chain.from_iterable(runs):
        results.append(result)
        if verbose:
            print(result, flush=True)
    report = Report(tuple(results))
    if verbose:
        print(report)
    return report


def _run_group(group: str) -> Iterator[Result]:
    for name, check in importlib.import_module(f"{__name__}._{group}").checks():
        try:
            yield Result(group, name, True, check() or "")
        except Exception as error:  # A check that crashes has failed; the others still run.
            yield Result(group, name, False, describe(error))


class _CallableModule(ModuleType):
    def __call__(self, *names: str, verbose: bool = True) -> Report:
        """Like `run`, but print by default, and raise `VerificationError` on a mismatch."""
        report = run(*names, verbose=verbose)
        if not report:
            raise VerificationError("\n".join(str(r) for r in report.results if not r.passed))
        return report


sys.modules[__name__].__class__ = _CallableModule
