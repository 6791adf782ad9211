"""The child process, under real signals."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import gpso

OPTIONS = {"parameters": {"x": {"min": 0, "max": 1}}, "goal": "minimize", "budget": 6}


def start(script):
    """In a process group of its own, which a terminal or a notebook signals as a whole."""
    preamble = f"import gpso, os, signal, sys, time\nOPTIONS = {OPTIONS}\n"
    preamble += "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    return subprocess.Popen(
        [sys.executable, "-u", "-c", preamble + script],
        cwd=Path(gpso.__file__).parents[1],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def wait_until_ended(pid):
    deadline = time.monotonic() + 60
    while subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True).stdout[:1] not in (b"", b"Z"):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_ctrl_c_keeps_the_results_and_the_search_goes_on():
    with start("""
def objective(params, context):
    if context.trial_id == 3:
        print("running")
        time.sleep(600)
    return params["x"]
try:
    gpso.optimize(objective, OPTIONS)
except KeyboardInterrupt as interrupt:
    print(*(trial.status for trial in interrupt.optimizer.trials))
    print(*(trial.status for trial in interrupt.optimizer.run(lambda params: params["x"]).trials))
""") as owner:
        assert owner.stdout.readline() == "running\n"
        os.killpg(owner.pid, signal.SIGINT)
        assert owner.stdout.read().split() == ["completed", "completed", "pending"] + 6 * ["completed"]


def test_an_interrupted_ask_loses_no_trial():
    with start("""
optimizer = gpso.Optimizer(OPTIONS)
child = optimizer._connection._child
child.send_signal(signal.SIGSTOP)
signal.signal(signal.SIGALRM, signal.default_int_handler)
signal.setitimer(signal.ITIMER_REAL, 0.5)
try:
    optimizer.ask()
except KeyboardInterrupt:
    child.send_signal(signal.SIGCONT)
    print(optimizer.best, optimizer.ask().id, optimizer.ask().id)
""") as owner:
        assert owner.stdout.read() == "None 1 2\n"


def test_the_child_ends_with_a_killed_owner_whose_fork_lives_on():
    with start("""
optimizer = gpso.Optimizer(OPTIONS)
if os.fork() == 0:
    print(optimizer._connection._child.pid)
sys.stdin.read()
""") as owner:
        child = int(owner.stdout.readline())
        owner.kill()
        wait_until_ended(child)


def test_the_child_ends_when_its_optimizer_is_dropped():
    wait_until_ended(gpso.Optimizer(OPTIONS)._connection._child.pid)


def test_a_child_that_dies_is_an_error():
    optimizer = gpso.Optimizer(OPTIONS)
    optimizer._connection._child.kill()
    with pytest.raises(gpso.Error, match="ended with code -9"):
        optimizer.ask()


@pytest.mark.parametrize(
    ("script", "message"),
    [
        (None, "cannot start .*GPSO_COMMAND"),
        ("echo '{\"protocol\": 2}'; cat", "speaks protocol 2"),
        ("echo \"gpso: unknown command 'serve'\" >&2; exit 2", "older than this package"),
    ],
)
def test_a_missing_or_unsuitable_command_is_named(script, message, tmp_path, monkeypatch):
    command = tmp_path / "gpso"
    if script:
        command.write_text(f"#!/bin/sh\n{script}\n")
        command.chmod(0o755)
    monkeypatch.setenv("GPSO_COMMAND", str(command))
    with pytest.raises(gpso.Error, match=message):
        gpso.Optimizer(OPTIONS)
