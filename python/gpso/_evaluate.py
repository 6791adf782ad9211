"""Calls the user's function, here or on an executor."""

from __future__ import annotations

import inspect
import traceback
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any, Callable

from ._types import Context, Trial

Objective = Callable[..., Any]
#: A result and None, or None and the reason for a failure.
Outcome = tuple[Any, "str | None"]


def _takes_context(objective: Objective) -> bool:
    try:
        parameters = list(inspect.signature(objective).parameters.values())
    except ValueError:
        return False
    if len(parameters) < 2 or parameters[1].kind > inspect.Parameter.POSITIONAL_OR_KEYWORD:
        return False
    return parameters[1].name == "context" or parameters[1].default is inspect.Parameter.empty


def _evaluate(objective: Objective, trial: Trial) -> Outcome:
    context = [Context(trial.id, trial.seed)] if _takes_context(objective) else []
    try:
        return objective(dict(trial.params), *context), None
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        own = [frame for frame in frames if frame.filename == frames[0].filename]
        place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
        return None, f"{type(error).__name__}: {error}{place}"


class Evaluator:
    """The trials under way. One at a time they run in the caller's thread, where Ctrl-C and a debugger reach them."""

    def __init__(self, objective: Objective, concurrency: int, executor: Executor | None) -> None:
        if not callable(objective):
            raise TypeError("objective must be a function")
        if not isinstance(concurrency, int) or concurrency < 1:
            raise ValueError(f"concurrency must be a whole number from 1, not {concurrency!r}")
        self._objective = objective
        self._concurrency = concurrency
        self._threads = ThreadPoolExecutor(concurrency) if executor is None and concurrency > 1 else None
        self._executor = executor or self._threads
        self.running: dict[Future[Outcome], Trial] = {}

    @property
    def has_room(self) -> bool:
        return len(self.running) < self._concurrency

    def start(self, trial: Trial) -> None:
        if self._executor is None:
            future: Future[Outcome] = Future()
            future.set_result(_evaluate(self._objective, trial))
        else:
            future = self._executor.submit(_evaluate, self._objective, trial)
        self.running[future] = trial

    def next_outcome(self) -> tuple[Trial, Outcome]:
        ended = wait(self.running, return_when=FIRST_COMPLETED).done
        first = min(ended, key=lambda future: self.running[future].id)
        return self.running.pop(first), first.result()

    def close(self) -> None:
        for future in self.running:
            future.cancel()
        if self._threads is not None:
            self._threads.shutdown(wait=False)
