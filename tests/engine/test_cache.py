"""The kernel cache. A fresh namespace stands for a new process, but where the process matters."""

import importlib
import os
import pickle
import re
import subprocess
import sys
import types
from pathlib import Path

import cloudpickle
import numba
import numpy as np
import pytest

import mesa_behavior
from mesa_behavior.engine import cache, content_hash, jit, random

HEADER = """
import enum, math, numba, numpy as np
from typing import NamedTuple
from numba.extending import overload, overload_method, register_jitable
from mesa_behavior.engine.jit import at, inline, kernel, vectorized
"""
ANSWER = "\n@kernel\ndef answer():\n    return "


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folders", lambda: [tmp_path / "mesa-behavior"])
    yield tmp_path / "mesa-behavior"
    sys.modules.pop("plugin", None)


def load(source):
    module = sys.modules["plugin"] = types.ModuleType("plugin")
    exec(HEADER + source, vars(module))
    return module


def run(source):
    """What `answer` returns, and whether it came from the cache."""
    answer = load(source).answer
    return answer(), bool(answer.stats.cache_hits)


def start(code, folder, **variables):
    root = str(Path(mesa_behavior.__file__).parents[1])
    variables = os.environ | {"NUMBA_CACHE_DIR": str(folder.parent), "PYTHONPATH": root} | variables
    command = [sys.executable, "-c", HEADER + code]
    return subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True)


BUILT_IN = {
    "a helper's helper": "@inline\ndef a(): return {}\n@inline\ndef b(): return a()"
    + ANSWER
    + "b()",
    "a global": "X = (0, {})" + ANSWER + "X[1]",
    "an array": "X = np.array([0, {}])" + ANSWER + "X[1]",
    "a module's attribute": "m = type(np)('m'); m.n = type(np)('n'); m.n.x = {}" + ANSWER + "m.n.x",
    "a closure": "def make(x): return kernel(lambda: x)\nanswer = make({})",
    "a default": "@inline\ndef a(x={}): return x" + ANSWER + "a()",
    "an inner function": "X = {}" + ANSWER + "(lambda: X)()",
    "a library's function": "f = (0, math.floor, math.ceil)[{}]" + ANSWER + "f(1.5)",
    "an enum": "class E(enum.Enum): A = {}" + ANSWER + "E.A.value",
    "the order of fields": "P = NamedTuple('P', [(name, int) for name in (0, 'ab', 'ba')[{}]])"
    + ANSWER
    + "P(1, 2).a",
}


@pytest.mark.parametrize("source", BUILT_IN.values(), ids=BUILT_IN)
def test_a_kernel_is_reused_until_something_built_into_it_changes(source):
    results = [run(source.format(value)) for value in (1, 2, 1)]
    assert results == [(1, False), (2, False), (1, True)]


def test_every_kernel_of_ours_can_be_cached():
    root = Path(mesa_behavior.__file__).parent
    files = [
        file for file in root.rglob("*.py") if re.search("@(kernel|in_place)", file.read_text())
    ]
    names = [".".join(file.relative_to(root.parent).with_suffix("").parts) for file in files]
    values = [value for name in names for value in vars(importlib.import_module(name)).values()]
    numba.core.registry.cpu_target.target_context.refresh()
    content = content_hash.ContentHash()
    hashes = {content.of_kernel(one) for one in values if isinstance(one, content_hash.Hashed)}
    content.check_extensions()
    assert len(hashes) > 50


def test_an_unrelated_edit_recompiles_nothing():
    run("Y = 1" + ANSWER + "at(3, 0)")
    edited = '\n\nY = 2\n@kernel\ndef answer():\n    """Three."""\n    return at(3, 0)  # as before'
    run(edited.replace("Three", "3"))
    assert run("\n" + edited.replace("Y = 2", "Y = 3")) == (3, True)


NOT_UNDERSTOOD = {
    "njit": "@numba.njit\ndef a(): return 1" + ANSWER + "a()",
    "an overload": "@register_jitable\ndef a(): return 1" + ANSWER + "a()",
    "a method": "@overload_method(numba.types.Integer, 'one_')\ndef _(x): return lambda x: 1"
    + ANSWER
    + "(5).one_()",
    "a module as a value": "m = type(np)('m'); m.x = 1\n@kernel\ndef answer(): n = m; return n.x",
    "recursion": "@kernel\ndef a(n): return 1 if n == 0 else a(n - 1)" + ANSWER + "a(2)",
    "a local class": "def make(): return NamedTuple('P', [('a', int)])\nQ = make()"
    + ANSWER
    + "Q(1).a",
}


@pytest.mark.parametrize("source", NOT_UNDERSTOOD.values(), ids=NOT_UNDERSTOOD)
def test_what_the_hash_could_miss_runs_and_is_not_saved(source, folder):
    assert run(source) == (1, False)
    assert not folder.exists()


def test_a_helper_compiled_before_its_global_changed_does_not_poison_the_cache():
    source = "X = {}\n@inline\ndef a(): return X" + ANSWER + "a()"
    notebook = load(source.format(1))
    exec(ANSWER.replace("answer", "earlier") + "a()\nearlier()", vars(notebook))
    notebook.X = 2
    assert notebook.answer() == 1  # numba froze it
    assert run(source.format(2)) == (2, False)


def test_a_kernel_passed_to_a_kernel_is_part_of_the_hash():
    def apply(value):
        module = load(f"@kernel\ndef a(): return {value}\n@kernel\ndef call(f): return f()")
        return (
            module.call(module.a),
            module.call(module.a),
            sum(module.call.stats.cache_hits.values()),
        )

    assert [apply(1), apply(2), apply(1)] == [(1, 1, 0), (2, 2, 0), (1, 1, 1)]


def test_options_overloads_and_numbas_settings_are_part_of_the_hash(monkeypatch):
    def hashed(decorator=jit.kernel):
        return content_hash.ContentHash().of_kernel(decorator(lambda x: jit.at(x, 0)))

    hashes = [hashed(), hashed(jit.vectorized), hashed(jit.in_place)]
    monkeypatch.setattr(jit._compiled_at, "__defaults__", (0,))
    hashes.append(hashed())
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", not numba.config.BOUNDSCHECK)
    hashes.append(hashed())
    monkeypatch.setattr(numba, "__version__", "9")
    assert len({*hashes, hashed()}) == 6


def test_a_helper_does_not_take_the_options_of_its_first_caller():
    module = load("@inline\ndef a(x): return x != x\n@vectorized\ndef b(x): return a(x)")
    module.b(1.0)
    assert module.a(np.nan)


def test_a_damaged_or_misplaced_file_is_compiled_again(folder):
    run(ANSWER + "2")
    (other,) = folder.iterdir()
    run(ANSWER + "1")
    (file,) = set(folder.iterdir()) - {other}
    whole = file.read_bytes()
    for damaged in b"", whole[:-9], whole[:999] + bytes(64) + whole[1063:], other.read_bytes():
        file.write_bytes(damaged)
        assert run(ANSWER + "1") == (1, False)
    os.utime(file, (0, 0))
    assert run(ANSWER + "1") == (1, True)


def test_a_failed_save_is_no_error_and_leaves_nothing(folder):
    resource = pytest.importorskip("resource")
    run(ANSWER + "1")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1024, limits[1]))
    try:
        results = [run(ANSWER + "2"), run(ANSWER + "2")]
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert results == [(2, False), (2, False)]
    assert len(list(folder.iterdir())) == 1


def test_a_full_folder_drops_the_files_unused_for_longest_and_only_ours(folder, monkeypatch):
    for age, letter in enumerate("abc"):
        cache.write(letter * 64, bytes(968))
        os.utime(folder / f"{letter * 64}.nbc", (age, age))
    (folder / "notes.txt").write_bytes(bytes(5000))
    cache.read("a" * 64)
    monkeypatch.setattr(cache, "MOST_BYTES", 2000)
    cache.prune(folder)
    assert sorted(file.name[0] for file in folder.iterdir()) == ["a", "c", "n"]


def test_namesakes_and_signatures_saved_by_racing_processes_keep_their_own_code(folder):
    shared = """
def make(x): return kernel(lambda y: x * y)
first = kernel(lambda values: values[0])
"""
    racers = [
        start(shared + f"make({x})(1); first(np.array([{x}], '{kind}'))", folder)
        for x, kind in ((3, "i4"), (5, "f8"))
    ]
    assert [racer.communicate() and racer.returncode for racer in racers] == [0, 0]
    together = """
three, five = make(3), make(5)
print(three(1), five(1), kernel(lambda: three(1) + 10 * five(1))())
print(first(np.array([3], 'i4')), first(np.array([5.0])))
print(sum(len(one.stats.cache_hits) for one in (three, five, first)))
"""
    assert start(shared + together, folder).communicate()[0].split() == [
        "3",
        "5",
        "53",
        "3",
        "5.0",
        "4",
    ]


def test_a_scripts_kernel_reaches_another_process_and_shares_its_cache(folder, tmp_path):
    script = {"__name__": "__main__"}
    exec(HEADER + "from mesa_behavior.engine.random import uniforms\nX = 7", script)
    exec(ANSWER + "X + int(uniforms(np.uint64(1), 0, 0, 0, 0)[0])", script)
    assert script["answer"]() == 7
    (tmp_path / "sent").write_bytes(cloudpickle.dumps(script["answer"]))
    code = f"import pickle; f = pickle.load(open({str(tmp_path / 'sent')!r}, 'rb'))\n"
    worker = start(code + "print(f(), len(f.stats.cache_hits))", folder)
    assert worker.communicate()[0].split() == ["7", "1"]
    assert pickle.loads(pickle.dumps(random.uniforms)) is random.uniforms


def test_without_the_compiler_a_kernel_says_why_it_cannot_run(folder):
    code = ANSWER + "1\ntry: answer()\nexcept ValueError as error: print(error)"
    (line,) = start(code, folder, NUMBA_DISABLE_JIT="1").communicate()[0].splitlines()
    assert line.startswith("NUMBA_DISABLE_JIT is set")
