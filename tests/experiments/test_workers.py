"""Real processes, killed for real."""

import os
import shlex
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, suppress
from pathlib import Path

import pandas as pd
import psutil
import pytest
from pandas.testing import assert_frame_equal

import mesa_behavior as mb
from mesa_behavior.base import memory, quotas
from mesa_behavior.cli import execute
from mesa_behavior.experiments import local, read_store, scheduling, workers
from tests.experiments.models import Avoidance, Informant, cautious, deadly, outbreak

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

PATIENCE = 240  # seconds; only a failing test waits that long
VALUES = {"strength": [0, 5, 50]}
OPTIONS = {"replicates": 8, "rng": 1}


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def assert_survives_a_killed_worker(tmp_path, **where):
    serial = mb.sweep(cautious, VALUES, **OPTIONS, curves=True, workers=1)
    token = tmp_path / "token"
    token.touch()
    death = {"token": str(token), "seed_of_death": serial[0]["seed"][4]}
    tables = mb.sweep(deadly, VALUES | death, **OPTIONS, curves=True, **where)
    assert not token.exists()
    for found, expected in zip(tables, serial, strict=True):
        assert_frame_equal(found.drop(columns=list(death)), expected, check_exact=True)


def test_local_workers_survive_a_killed_one_and_leave_no_strays(tmp_path):
    before = set(psutil.Process().children())
    assert_survives_a_killed_worker(tmp_path, workers=2)
    assert set(psutil.Process().children()) <= before


def test_a_run_that_always_kills_its_worker_loses_no_other():
    serial = mb.sweep(cautious, VALUES, rng=1, workers=1)
    with pytest.warns(RuntimeWarning, match=r"1 of 3 .* strength=5, .* worker died"):
        runs = mb.sweep(deadly, VALUES | {"seed_of_death": serial["seed"][0]}, rng=1, workers=2)
    assert runs["attack_rate"].dropna().equals(serial["attack_rate"].drop(1))


def test_workers_that_cannot_start_stop_the_sweep(monkeypatch):
    monkeypatch.setattr(local, "_START", "raise SystemExit(3)")
    with pytest.raises(RuntimeError, match="dying as they start, with exit status 3"):
        mb.sweep(cautious, VALUES, replicates=1000, workers=2)


def test_workers_are_cut_to_the_models_that_fit_into_memory():
    class Large(workers.Task):
        def result(self, run):
            memory.require_memory(quotas.total_memory() * (0.6 if run else 1.5), "the model")
            return workers.Result(run, {"process": os.getpid()})

    chosen = scheduling.workers_for(Large(), 2, None, 9)
    with closing(chosen), pytest.warns(RuntimeWarning, match="workers are cut to 1"):
        results = sorted(one for some in scheduling.carry_out(range(9), chosen) for one in some)
    assert [result.run for result in results] == list(range(9))
    assert "use a smaller one" in results[0].error
    assert len({result.summary["process"] for result in results[1:]}) == 1


def test_the_default_number_of_workers_follows_cores_and_memory(monkeypatch):
    monkeypatch.setattr(scheduling, "usable_cores", lambda: 64)
    for gigabytes, expected in (0.1, 1), (2, 5), (500, 64):
        monkeypatch.setattr(scheduling, "total_memory", lambda size=gigabytes: int(size * 1e9))
        assert scheduling.workers_for(workers.Task(), None, None, 100).capacity(100) == expected


def test_what_cannot_be_sent_is_refused():
    lock = threading.Lock()
    with pytest.raises(TypeError, match="use workers=1"):
        mb.sweep(lambda rng: lock and cautious(1, rng), replicates=2, workers=2)


# No __main__ guard, and its own behavior and function. While `hold` exists, the workers stall on
# the last replicates, so the signal is sure to arrive in the middle of the sweep and of a run.
SCRIPT = """
import os, time
import mesa_behavior as mb

print("started", flush=True)
STALLING = {stalling}

class Mine(mb.Behavior):
    strength = mb.Parameter(20, low=0)

    def decide(self, seen):
        if self.model.seed in STALLING and os.path.exists("hold"):
            time.sleep(1000)
        self.activity = 1 / (1 + self.strength * seen.prevalence + seen.policy)

def build(strength, rng):
    assert os.getppid() == int(os.environ["TESTER"]) or os.environ["MESA_BEHAVIOR_THREADS"] == "1"
    contacts = mb.WellMixed(200, contact_rate=6)
    behavior = Mine(strength=strength)
    return mb.EpidemicModel(disease=mb.SIR(), contacts=contacts, behavior=behavior, rng=rng)

runs = mb.sweep(build, {values}, **{options}, workers=2, store="store")
runs.to_parquet("runs.parquet")
"""


@pytest.mark.parametrize("ending", ["SIGKILL", "SIGINT"])
def test_a_stopped_script_leaves_no_workers_and_resumes(tmp_path, ending):
    serial = mb.sweep(cautious, VALUES, **OPTIONS, workers=1)
    stalling = serial["seed"][-2:].tolist()
    script = SCRIPT.format(stalling=stalling, values=VALUES, options=OPTIONS)
    # A test run in the background would pass on that it ignores Ctrl-C.
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + script
    (tmp_path / "script.py").write_text(script)
    (tmp_path / "hold").touch()
    command = [sys.executable, *(["script.py"] if ending == "SIGKILL" else ["-c", script])]
    how = {"cwd": tmp_path, "env": os.environ | {"TESTER": str(os.getpid())}, "text": True}
    how |= {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}

    children = []
    with subprocess.Popen(command, **how, start_new_session=True) as parent:
        try:
            wait_for(lambda: parent.poll() or any(tmp_path.glob("store/runs/[!.]*")))
            assert parent.poll() is None, parent.stderr.read()
            children = psutil.Process(parent.pid).children(recursive=True)
            os.killpg(parent.pid, getattr(signal, ending))  # as a terminal does
            output, errors = parent.communicate(timeout=PATIENCE)
            wait_for(lambda: all(map(is_gone, children)))
        finally:
            for process in parent, *children:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
    assert len(children) == 2 and output == "started\n"
    assert errors.count("Traceback") == (ending == "SIGINT")  # the script's own
    if ending == "SIGINT":
        assert not list(tmp_path.glob("store/**/.*"))
    with pytest.warns(RuntimeWarning, match="unfinished"):
        assert 0 < len(read_store(tmp_path / "store")) < len(serial)

    (tmp_path / "hold").unlink()
    subprocess.run(command, **how, check=True, timeout=PATIENCE)
    assert_frame_equal(pd.read_parquet(tmp_path / "runs.parquet"), serial, check_exact=True)


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            memory_limit=0,
            env={"PYTHONPATH": str(Path(__file__).parents[2])},
        ) as own,
        distributed.Client(own, set_as_default=False) as connected,
    ):
        yield connected


def test_dask_survives_a_killed_worker(client, tmp_path):
    assert_survives_a_killed_worker(tmp_path, client=client)


def test_dask_workers_get_the_graph_once_and_use_one_thread(client, monkeypatch):
    import cloudpickle

    sizes, submit = [], client.submit

    def weighing(function, *arguments, **options):
        sizes.append(len(cloudpickle.dumps([a for a in arguments if not hasattr(a, "key")])))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", weighing)
    parts = outbreak(contacts=mb.RandomNetwork(5000).draw(1), behavior=Avoidance())
    runs = mb.sweep(Informant, parts, replicates=12, steps=2, client=client)
    assert sizes[0] > 100_000 and len(sizes) > 2 and max(sizes[1:]) < 1000
    assert set(runs["threads"]) == {1} and os.getpid() not in set(runs["process"])
    wait_for(lambda: not client.cluster.scheduler.tasks)


def test_the_command_takes_a_schedulers_address(client, capsys):
    command = shlex.split("sweep forward-looking --set n=100 --vary discount=0,1 --seed 1 --json")
    assert execute([*command, "--scheduler", client.scheduler.address]) == 0
    remote = capsys.readouterr().out
    assert execute([*command, "--workers", "1"]) == 0
    assert remote == capsys.readouterr().out


class Nap(workers.Task):
    def result(self, run):
        time.sleep(0.05)
        return workers.Result(run, {})


@pytest.fixture
def empty_cluster():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=0,
            threads_per_worker=1,
            processes=False,
            protocol="tcp",
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as own,
        distributed.Client(own, set_as_default=False) as connected,
    ):
        yield connected


def test_an_adaptive_cluster_grows(empty_cluster):
    empty_cluster.cluster.adapt(minimum=0, maximum=4, interval="100ms")
    with closing(scheduling.workers_for(Nap(), None, empty_cluster, 600)) as chosen:
        sizes = (
            len(empty_cluster.cluster.workers) for _ in scheduling.carry_out(range(600), chosen)
        )
        assert 4 in sizes


def test_a_cluster_without_workers_says_so_and_goes_on_when_one_joins(empty_cluster, monkeypatch):
    monkeypatch.setattr("mesa_behavior.experiments.cluster.PATIENCE", 0)
    done, deadline = [], time.monotonic() + PATIENCE
    chosen = scheduling.workers_for(Nap(), None, empty_cluster, 2)
    with closing(chosen), pytest.warns(RuntimeWarning, match="has no workers") as said:
        for results in scheduling.carry_out(range(2), chosen):
            done += results
            assert time.monotonic() < deadline
            if any("no workers" in str(warning.message) for warning in said):
                empty_cluster.cluster.scale(1)
    assert len(done) == 2
