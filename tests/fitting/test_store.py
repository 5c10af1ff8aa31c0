import json
from pathlib import Path

import pytest
from pandas.testing import assert_frame_equal

import mesa_behavior as mb
from tests.fitting.cases import line


def stop_half_way(done, total):
    if done > 120:
        raise KeyboardInterrupt


@pytest.fixture
def solutions(monkeypatch):
    from mesa_behavior.fitting.problem import Problem

    calls, original = [], Problem.log_likelihood
    monkeypatch.setattr(
        Problem, "log_likelihood", lambda *given: calls.append(1) or original(*given)
    )
    return calls


def test_a_stopped_fit_resumes_to_the_same_result_and_then_runs_nothing(tmp_path, solutions):
    whole = line()
    needed = len(solutions)
    with pytest.raises(KeyboardInterrupt):
        line(store=tmp_path, progress=stop_half_way)
    with pytest.raises(ValueError, match="unfinished"):
        mb.read_fit(tmp_path)
    with (tmp_path / "likelihoods.bin").open("ab") as file:
        file.write(b"cut short")
    resumed = line(store=tmp_path, rng=None)
    assert len(solutions) == 2 * needed
    again, opened = line(store=tmp_path), mb.read_fit(tmp_path)
    assert len(solutions) == 2 * needed
    assert [path.name for path in tmp_path.iterdir()] == ["fit.json"]
    for fit in resumed, again, opened:
        assert fit.log_evidence == whole.log_evidence
        assert_frame_equal(fit.samples, whole.samples, check_exact=True)
        assert_frame_equal(fit.fitted(), whole.fitted(), check_exact=True)
    assert_frame_equal(again.predict(2), whole.predict(2), check_exact=True)
    with pytest.raises(ValueError, match="repeat the call"):
        opened.predict(2)

    with pytest.raises(ValueError, match="other settings: live_points was 40 and is now 50"):
        line(store=tmp_path, live_points=50)
    with pytest.raises(ValueError, match=r"other settings: series\.0\.observations differs"):
        line(store=tmp_path, data=mb.Levels({1: 1.0}, of="activity", noise=0.1))

    path = tmp_path / "fit.json"
    content = json.loads(path.read_text())
    content["result"]["log_evidence"] += 1
    path.write_text(json.dumps(content))
    with pytest.raises(ValueError, match="damaged"):
        mb.read_fit(tmp_path)
    path.write_text(json.dumps(content | {"format": 2}))
    with pytest.raises(ValueError, match="has format 2"):
        mb.read_fit(tmp_path)


def test_another_folder_is_left_alone(tmp_path):
    (tmp_path / "notes.txt").touch()
    with pytest.raises(ValueError, match="not empty"):
        line(store=tmp_path)
    with pytest.raises(FileNotFoundError):
        mb.read_fit(tmp_path / "nothing")


def test_a_store_of_format_1_opens_and_answers_its_call():
    """Never edit or renew this store: users have others like it."""
    from mesa_behavior.fitting.from_scenario import SCHOOL

    folder = Path(__file__).with_name("format_1")
    opened = mb.read_fit(folder)
    assert opened.log_evidence == pytest.approx(-67.24, abs=1)
    assert opened.samples.shape == (1000, 3) and len(opened.fitted()) == 14
    assert len(opened.plot().axes) == 4
    repeated = mb.fit(mb.load_scenario(SCHOOL), live_points=50, store=folder)
    assert_frame_equal(repeated.samples, opened.samples)
    assert len(repeated.predict(3, draws=5)) == 3
