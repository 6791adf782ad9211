"""Finds the best parameters of an expensive function, by driving gpso's search in a child process."""

from ._optimize import Interrupted, optimize
from ._optimizer import Optimizer
from ._stored import trials
from ._types import (
    Context,
    Error,
    Estimate,
    InputError,
    Interval,
    Params,
    Prediction,
    Recommendation,
    ScoredTrial,
    Trial,
    TrialRecord,
)

__all__ = [
    "Context",
    "Error",
    "Estimate",
    "InputError",
    "Interrupted",
    "Interval",
    "Optimizer",
    "Params",
    "Prediction",
    "Recommendation",
    "ScoredTrial",
    "Trial",
    "TrialRecord",
    "optimize",
    "trials",
]
