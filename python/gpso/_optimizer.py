"""The ``Optimizer`` class: its ask-and-tell interface, and a loop that drives it."""

from __future__ import annotations

import json
import os
import threading
import weakref
from concurrent.futures import Executor, Future
from contextlib import closing
from pathlib import Path
from typing import Any, Callable, Mapping, TypeVar, Union

from ._connection import Connection
from ._evaluate import Objective, evaluate_all
from ._types import Error, Estimate, InputError, Interval, Params, Prediction, Recommendation, Record
from ._types import ScoredTrial, Trial, TrialRecord

R = TypeVar("R", bound=Record)
TrialOrId = Union[Trial, TrialRecord, ScoredTrial, int]


class Optimizer:
    """A search whose loop the caller owns: ``ask`` for trials, and ``tell`` their results in any order.

    The options are those of a campaign file: ``parameters``, ``goal``, ``budget``, ``seed``, ``constraints`` and so on.
    Its child process ends on ``close``, when the optimizer is collected, or with this process.
    """

    def __init__(self, options: Mapping[str, Any] | None = None, /, **more: Any) -> None:
        self._open("create", {**(options or {}), **more})

    def _open(self, method: str, argument: object) -> None:
        self._connection = Connection()
        self._finalizer = weakref.finalize(self, self._connection.close)
        self._ask_lock = threading.Lock()
        self._interrupted_ask: Future[Any] | None = None
        try:
            self._options: dict[str, Any] = self._connection.call(method, argument)
        except BaseException:
            self.close()
            raise

    def ask(self) -> Trial | None:
        """The next trial; None when the budget or the space is used up, or pending results must arrive first."""
        with self._ask_lock:
            # If Ctrl-C interrupts an ask, gpso has still made the trial, so the next ask returns that one.
            reply = self._interrupted_ask = self._interrupted_ask or self._connection.send("ask")
            reply.exception()
            self._interrupted_ask = None
            return self._record_or_none(Trial, reply.result())

    def tell(self, trial: TrialOrId, result: Any) -> None:
        """Reports a trial's result: a number, a dict of named numbers or, for a fit, the residuals.

        NaN fails the trial.
        """
        self._connection.call("tell", _id_of(trial), self._wrap_residuals(result))

    def fail(self, trial: TrialOrId, reason: object = "no reason was given") -> None:
        self._connection.call("fail", _id_of(trial), str(reason))

    def observe(self, params: Params, result: Any) -> int:
        """Adds a result that is already known, without using the budget, and returns its trial's id."""
        return int(self._connection.call("observe", params, self._wrap_residuals(result)))

    def add(self, params: Params) -> None:
        """Makes ``ask`` return this setting next. It is charged to the budget."""
        self._connection.call("add", params)

    def discard(self, trial: TrialOrId, *, undo: bool = False) -> None:
        """Makes the search ignore a trial, which stays in ``trials``. With ``undo``, the trial counts again."""
        self._connection.call("undiscard" if undo else "discard", _id_of(trial))

    def retry(self, trial: TrialOrId) -> Trial:
        """Withdraws a trial's result and returns the trial, pending again. It is not charged a second time."""
        return self._record(Trial, self._connection.call("retry", _id_of(trial)))

    def update(self, *, earlier: Params | None = None, **options: Any) -> None:
        """Replaces the options that are given. ``earlier`` has the value of each new parameter in earlier trials."""
        self._options = self._connection.call("update", options, earlier or {})

    def predict(self, params: Params) -> Prediction | None:
        """The surrogate's mean and deviation at a setting; None while there are too few results."""
        return self._record_or_none(Prediction, self._connection.call("predict", params))

    def draws(self, count: int) -> list[Params] | None:
        """Settings drawn from a fit's posterior as known so far; None while there are no estimates.

        They cost no trial, and the same trials give the same draws. ``fit["posterior"]`` says how far to trust them.
        """
        drawn = self._connection.call("draws", count)
        return None if drawn is None else [self._with_floats(params) for params in drawn]

    def run(
        self,
        objective: Objective,
        *,
        concurrency: int = 1,
        executor: Executor | None = None,
        stop: Mapping[str, bool] | None = None,
        on_trial: Callable[[Trial, Any], object] | None = None,
    ) -> Optimizer:
        """Evaluates the pending trials, then new ones to the budget. After Ctrl-C, call it again to go on."""
        rules = {"converged": self._options["goal"] == "fit", **(stop or {})}
        if len(rules) > 1:
            raise InputError('the only rule in stop is "converged"')
        waiting = self.pending
        self._interrupted_ask = None

        def next_trial() -> Trial | None:
            if waiting:
                return waiting.pop(0)
            ended = (rules["converged"] and self.converged) or (self.best is None and self._connection.call("broken"))
            return None if ended else self.ask()

        with closing(evaluate_all(objective, next_trial, concurrency, executor)) as outcomes:
            for trial, (result, reason) in outcomes:
                self._tell_or_fail(trial, result, reason)
                if on_trial is not None:
                    on_trial(trial, result)
        broken = self._connection.call("broken")
        if broken:
            raise Error(broken)
        return self

    @property
    def best(self) -> ScoredTrial | None:
        """The feasible trial with the best value."""
        return self._record_or_none(ScoredTrial, self._connection.call("best"))

    @property
    def recommendation(self) -> Recommendation | None:
        return self._record_or_none(Recommendation, self._connection.call("recommendation"))

    @property
    def front(self) -> list[TrialRecord]:
        """The feasible trials that no other beats in every objective."""
        return [self._record(TrialRecord, trial) for trial in self._connection.call("front")]

    @property
    def trials(self) -> list[TrialRecord]:
        return [self._record(TrialRecord, trial) for trial in self._connection.call("trials")]

    @property
    def pending(self) -> list[Trial]:
        """The trials that were asked for and have no result yet."""
        return [self._record(Trial, trial) for trial in self._connection.call("pending")]

    @property
    def estimates(self) -> dict[str, Estimate] | None:
        """Each fitted parameter's value, standard error and 95% interval.

        None while the trials do not determine them.
        """
        found = self._connection.call("estimates")
        return None if found is None else {name: Estimate.from_json(each) for name, each in found.items()}

    @property
    def predictions(self) -> dict[str, Interval] | None:
        """The value and 95% interval of each further number that a fit's results have. None with ``estimates``."""
        found = self._connection.call("predictions")
        return None if found is None else {name: Interval.from_json(each) for name, each in found.items()}

    @property
    def fit(self) -> dict[str, Any] | None:
        """A fit's full report: the estimates, their correlations, and any reasons not to trust them."""
        report: dict[str, Any] | None = self._connection.call("fit")
        return report

    @property
    def converged(self) -> bool:
        return bool(self._connection.call("converged"))

    @property
    def done(self) -> bool:
        """Whether the search is over: no trial is pending, and the budget or the space is used up."""
        return bool(self._connection.call("done"))

    @property
    def budget(self) -> int:
        """The most trials that the search may ask for. Raise it to continue a finished search."""
        return int(self._connection.call("budget"))

    @budget.setter
    def budget(self, budget: int) -> None:
        self._connection.call("setBudget", budget)

    def to_json(self) -> dict[str, Any]:
        """The whole state, in the form that the JavaScript library saves and restores."""
        return dict(self._connection.call("toJSON"))

    @classmethod
    def from_json(cls, state: Mapping[str, Any] | str) -> Optimizer:
        """Continues exactly where ``to_json`` was called. Pending trials stay pending."""
        optimizer = cls.__new__(cls)
        optimizer._open("restore", state)
        return optimizer

    def save(self, path: str | os.PathLike[str]) -> None:
        """Saves the state to a file, replacing it in one step, so that a crash leaves the old state or the new one."""
        text = json.dumps(self.to_json())
        partial = Path(f"{os.fspath(path)}.{os.getpid()}.partial")
        try:
            with partial.open("w") as file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
            os.replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)

    @classmethod
    def restore(cls, path: str | os.PathLike[str]) -> Optimizer:
        return cls.from_json(Path(path).read_text(encoding="utf-8-sig"))

    def close(self) -> None:
        self._finalizer()

    def __enter__(self) -> Optimizer:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self).from_json, (self.to_json(),)

    def _tell_or_fail(self, trial: Trial, result: Any, reason: str | None) -> None:
        try:
            if reason is None:
                return self.tell(trial, result)
        except TypeError as error:
            reason = str(error)
        self.fail(trial, reason)

    def _wrap_residuals(self, result: Any) -> Any:
        is_residuals = self._options["goal"] == "fit" and not isinstance(result, Mapping)
        return {"residuals": result} if is_residuals else result

    def _record_or_none(self, kind: type[R], data: dict[str, Any] | None) -> R | None:
        return None if data is None else self._record(kind, data)

    def _record(self, kind: type[R], data: dict[str, Any]) -> R:
        return kind.from_json({**data, "params": self._with_floats(data.get("params", {}))})

    def _with_floats(self, params: Params) -> Params:
        # Real parameters arrive as int when they are whole. Make them float, because libraries such as scikit-learn
        # treat 1 and 1.0 differently.
        for name, value in params.items():
            parameter = self._options["parameters"].get(name, {})
            if "min" in parameter and parameter.get("type") != "integer" and isinstance(value, int):
                params[name] = float(value)
        return params


def _id_of(trial: TrialOrId) -> int:
    return trial.id if isinstance(trial, (Trial, TrialRecord, ScoredTrial)) else trial
