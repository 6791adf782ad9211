"""What the package returns and raises."""

from __future__ import annotations

import re
from dataclasses import MISSING, dataclass, fields
from typing import Any, Literal, Mapping, TypeVar

Params = dict[str, Any]
R = TypeVar("R", bound="Record")


class Error(RuntimeError):
    """gpso could not be run, or every trial failed."""


class InputError(Error, ValueError):
    """gpso refused an option, an argument or a campaign. The message says why."""


def _snake_case(name: str) -> str:
    return re.sub("[A-Z]", lambda capital: "_" + capital[0].lower(), name)


@dataclass(frozen=True)
class Record:
    """The base of the returned records.

    Fields can also be read by their JSON names, as in ``estimate["standardError"]``.
    """

    @classmethod
    def from_json(cls: type[R], data: Mapping[str, Any]) -> R:
        given = {_snake_case(name): value for name, value in data.items()}
        defaults = {field.name: None if field.default is MISSING else field.default for field in fields(cls)}
        return cls(**{name: given.get(name, default) for name, default in defaults.items()})

    def __getitem__(self, name: str) -> Any:
        return vars(self)[_snake_case(name)]


@dataclass(frozen=True)
class Trial(Record):
    """A setting to evaluate. ``seed`` is for the function's own randomness, and differs between trials."""

    id: int
    params: Params
    seed: int


@dataclass(frozen=True)
class Context(Record):
    """The optional second argument of the user's objective function."""

    trial_id: int
    seed: int


@dataclass(frozen=True)
class ScoredTrial(Record):
    id: int
    params: Params
    value: float


@dataclass(frozen=True)
class TrialRecord(Record):
    id: int
    params: Params
    origin: str
    status: str
    value: float | None
    metrics: dict[str, float]
    reason: str | None
    discarded: bool = False
    outside: bool = False
    unrepeatable: bool = False


@dataclass(frozen=True)
class Prediction(Record):
    mean: float
    deviation: float


@dataclass(frozen=True)
class Recommendation(Record):
    """The trial with the best posterior mean. Under noise it is a safer choice than the best draw."""

    id: int
    params: Params
    mean: float
    deviation: float


@dataclass(frozen=True)
class Estimate(Record):
    """A fitted parameter. ``low`` and ``high`` are the ends of its 95% interval.

    ``open`` names the ends at which the data set no limit. ``note`` says in words what an interval describes badly.
    """

    value: float
    standard_error: float
    low: float
    high: float
    open: Literal["low", "high", "both"] | None = None
    note: str | None = None


@dataclass(frozen=True)
class Interval(Record):
    """A number at the best fit. ``low`` and ``high`` are the 2.5% and 97.5% points of its posterior."""

    value: float
    low: float
    high: float
