import subprocess
import sys

HEADER = "from mesa_behavior.engine.jit import inline, kernel\n"


def test_a_cached_kernel_is_reused_until_a_function_that_it_calls_changes(tmp_path):
    outer = "from inner import value\n@kernel\ndef answer():\n    return value()\n"
    (tmp_path / "outer.py").write_text(HEADER + outer)
    code = "from outer import answer; print(answer(), len(answer.stats.cache_hits))"

    def run(value=None):
        if value is not None:
            (tmp_path / "inner.py").write_text(f"{HEADER}@inline\ndef value():\n    return {value}")
        return subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path).split()

    assert [run(1), run(), run(22)] == [[b"1", b"0"], [b"1", b"1"], [b"22", b"0"]]
