import json
import math
import pickle
import subprocess
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy
import pytest

import gpso

ROOT = Path(__file__).resolve().parents[2]
OPTIONS = {
    "parameters": {"x": {"min": -2, "max": 2}, "n": {"min": 1, "max": 9, "type": "integer"}},
    "goal": "minimize",
    "budget": 12,
}


def bowl(params):
    return (params["x"] - 0.5) ** 2 + (params["n"] - 3) ** 2


def test_gives_the_trials_of_the_javascript_library():
    script = f"""
        import {{ optimize }} from '{(ROOT / "dist/index.js").as_uri()}';
        const seeds = [];
        const objective = ({{ x, n }}, {{ seed }}) => (seeds.push(seed), Math.abs(x - 0.5) + n);
        const {{ trials }} = await optimize(objective, {json.dumps(OPTIONS)});
        console.log(JSON.stringify(trials.map(({{ params }}, index) => [params, seeds[index]])));
    """
    expected = json.loads(subprocess.check_output(["node", "--input-type=module", "-e", script]))
    seen = []

    def objective(params, context):
        seen.append([params, context.seed])
        return abs(params["x"] - 0.5) + params["n"]

    assert gpso.optimize(objective, **OPTIONS).done
    assert seen == expected


def test_takes_numpy_values_and_keeps_floats_and_integers_apart():
    with gpso.Optimizer(OPTIONS, start=[{"x": numpy.float32(2), "n": numpy.int64(4)}]) as optimizer:
        trial = optimizer.ask()
        assert [type(value) for value in trial.params.values()] == [float, int]
        optimizer.tell(trial, {"value": numpy.float32(1.5), "mass": numpy.array(3)})
        assert optimizer.best == gpso.ScoredTrial(1, {"x": 2.0, "n": 4}, 1.5)
        assert optimizer.trials[0].metrics == {"mass": 3}


def test_a_restored_search_goes_on_exactly(tmp_path):
    optimizer = gpso.optimize(bowl, OPTIONS, budget=8)
    optimizer.budget = 12
    pending = optimizer.ask()
    optimizer.save(tmp_path / "search.json")
    copies = [gpso.Optimizer.restore(tmp_path / "search.json"), pickle.loads(pickle.dumps(optimizer))]
    assert [copy.pending for copy in copies] == [[pending], [pending]]
    expected = optimizer.run(bowl).trials
    assert len(expected) == 12
    assert [copy.run(bowl).trials for copy in copies] == [expected, expected]
    assert [path.name for path in tmp_path.iterdir()] == ["search.json"]


def test_a_fit_has_the_estimates_of_linear_regression():
    t = numpy.linspace(0, 1, 30)
    y = 1 + 2 * t + numpy.random.default_rng(1).normal(0, 0.05, t.size)
    (slope, _), covariance = numpy.polyfit(t, y, 1, cov=True)
    ranges = {name: {"min": 0, "max": 5} for name in "ab"}
    fitted = gpso.optimize(lambda p: p["a"] + p["b"] * t - y, parameters=ranges, goal="fit", budget=100)
    assert fitted.converged and len(fitted.trials) < 50
    estimate = fitted.estimates["b"]
    assert estimate.standard_error == pytest.approx(math.sqrt(covariance[0, 0]), rel=0.05)
    assert estimate.value == pytest.approx(slope, abs=0.2 * estimate.standard_error)
    assert estimate.low < slope < estimate["high"]


def test_a_fit_gives_draws_as_settings():
    t = numpy.linspace(0, 1, 30)
    y = 1 + 2 * t + numpy.random.default_rng(1).normal(0, 0.05, t.size)
    ranges = {"a": {"min": 0, "max": 5}, "b": {"min": 0, "max": 5}, "law": {"value": "line"}}
    optimizer = gpso.Optimizer(parameters=ranges, goal="fit", budget=100)
    assert optimizer.draws(5) is None and optimizer.predictions is None
    draws = optimizer.run(lambda p: p["a"] + p["b"] * t - y).draws(numpy.int64(2000))
    assert len(draws) == 2000 and draws[0]["law"] == "line" and draws == optimizer.draws(2000)
    slope = optimizer.estimates["b"]
    assert numpy.std([draw["b"] for draw in draws]) == pytest.approx(slope.standard_error, rel=0.15)
    assert slope.open is None and slope.note is None
    with pytest.raises(gpso.InputError, match="whole number"):
        optimizer.draws(0)


def test_a_finished_fit_goes_on_to_its_posterior_and_predicts():
    t = numpy.linspace(0, 1, 30)
    y = 1 + 2 * t + numpy.random.default_rng(1).normal(0, 0.05, t.size)
    line, covariance = numpy.polyfit(t, y, 1, cov=True)

    def simulate(params):
        return {"residuals": params["a"] + params["b"] * t - y, "at_two": params["a"] + 2 * params["b"]}

    ranges = {name: {"min": 0, "max": 5} for name in "ab"}
    fitted = gpso.optimize(simulate, parameters=ranges, goal="fit", budget=300)
    earlier = fitted.trials
    assert not fitted.fit["posterior"]["known"]
    fitted.update(posterior=True)
    assert fitted.run(simulate).fit["posterior"]["known"] and fitted.trials[:len(earlier)] == earlier

    # 2.048 is Student's quantile for 28 degrees of freedom.
    at = numpy.array([2, 1])
    centre, reach = line @ at, 2.048 * math.sqrt(at @ covariance @ at)
    found = fitted.predictions["at_two"]
    assert isinstance(found, gpso.Interval)
    assert [found.low, found.value, found.high] == pytest.approx(centre + reach * numpy.r_[-1:2], abs=0.15 * reach)


def test_exceptions_and_unusable_results_fail_their_trial_only():
    results = iter([lambda: 1 / 0, lambda: math.nan, object, lambda: None, lambda: 2])
    reasons = [trial.reason for trial in gpso.optimize(lambda _: next(results)(), OPTIONS, budget=5).trials]
    assert reasons[0].startswith("ZeroDivisionError: division by zero (test_optimizer.py, line ")
    assert "NaN" in reasons[1] and "type object" in reasons[2] and "not a finite number" in reasons[3]
    assert reasons[4] is None


def test_a_function_that_always_fails_is_given_up_on():
    with pytest.raises(gpso.Error, match="all 16 trials failed; the last reason was: KeyError: 'y'"):
        gpso.optimize(lambda params: params["y"], OPTIONS, budget=500)


def test_bad_input_is_refused_and_the_optimizer_lives_on():
    with pytest.raises(ValueError, match='did you mean "budget"'):
        gpso.Optimizer(OPTIONS, bugdet=3)
    optimizer = gpso.Optimizer(OPTIONS)
    with pytest.raises(gpso.InputError, match="7"):
        optimizer.tell(7, 1)
    assert optimizer.ask().id == 1
    optimizer.close()
    with pytest.raises(gpso.Error, match="closed"):
        optimizer.ask()


def test_a_search_is_steered():
    optimizer = gpso.optimize(bowl, OPTIONS, budget=3)
    wrong = optimizer.best
    optimizer.discard(wrong)
    assert optimizer.best.id != wrong.id and optimizer.trials[wrong.id - 1].discarded
    optimizer.discard(wrong, undo=True)
    optimizer.tell(optimizer.retry(wrong), -1)
    assert optimizer.best.value == -1
    optimizer.update(parameters={**OPTIONS["parameters"], "y": {"min": 0, "max": 1}}, budget=4, earlier={"y": 0})
    optimizer.add({"x": 0.5, "n": 3, "y": 1})
    assert [(trial.params["y"], trial.value) for trial in optimizer.run(bowl).trials][3:] == [(1, 0)]


def test_trials_run_side_by_side_on_threads_or_processes():
    together = threading.Barrier(3, timeout=60)
    threaded = gpso.optimize(lambda _: together.wait(), OPTIONS, budget=3, concurrency=3)
    assert sorted(trial.value for trial in threaded.trials) == [0, 1, 2]
    with ProcessPoolExecutor(2) as pool:
        trials = gpso.optimize(bowl, OPTIONS, budget=6, concurrency=2, executor=pool).trials
    assert [trial.value for trial in trials] == [bowl(trial.params) for trial in trials] and len(trials) == 6
