import subprocess
import sys

import pytest

import gpso
from gpso._command import find_command


@pytest.fixture(scope="module")
def campaign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wing")
    (folder / "sim.mjs").write_text("export default ({ x }) => ({ value: x / 3, x: 7 });")
    (folder / "campaign.yaml").write_text(
        "name: wing\ngoal: minimize\nbudget: 3\nobjective: { module: sim.mjs }\n"
        "parameters: { x: { min: 1, max: 2 }, id: { value: '=1+1' } }"
    )
    subprocess.run([*find_command(), "run", folder, "--quiet"], check=True)
    return folder


def test_trials_are_a_data_frame_with_every_digit(campaign):
    frame = gpso.trials(campaign)
    assert list(frame.columns[:6]) == ["id", "status", "x", "params_id", "value", "metrics_x"]
    assert list(frame.value) == list(frame.x / 3)
    assert list(frame.params_id) == 3 * ["=1+1"]


def test_without_pandas_they_are_dicts(campaign, monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert [row["id"] for row in gpso.trials("wing", dir=campaign / ".gpso")] == [1, 2, 3]


def test_a_missing_campaign_is_named(campaign):
    with pytest.raises(gpso.InputError, match='no campaign "--tail".*"wing"'):
        gpso.trials("--tail", dir=campaign / ".gpso")
