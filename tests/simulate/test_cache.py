from concurrent.futures import ThreadPoolExecutor

from common import python

# Prints an orbit's last value, and whether that needed no compiler. The equation calls the C library.
PROGRAM = """
import sys
import fracdyn as fd
from fracdyn.model.functions import FUNCTIONS
model = fd.Model({"x": "-r*x + c*(x^c + " + " + ".join(f"{f}(x/9)" for f in FUNCTIONS) + ")"}, {"r": 1, "c": 0})
fd.solve_caputo(model, 1, order=0.5, step=0.1, end=1)
fd.lyapunov_exponents(model, 1, values=[0.1], order=0.5, spectrum=True)
print(fd.iterate(model.replace(r=0.5), 8, order=1, step=1, count=3)["x"][-1])
print("numba" not in sys.modules)
"""
COMPILED, LOADED = "1.0\nFalse\n", "1.0\nTrue\n"


def run(cache):
    result = python("-c", PROGRAM, FRACDYN_CACHE=cache)
    assert not result.stderr
    return result.stdout


def test_a_second_process_loads_the_kernel(tmp_path):
    cache = tmp_path / "noyaux compilés"
    assert [run(cache), run(cache)] == [COMPILED, LOADED]
    assert len(list(cache.iterdir())) == 4


def test_a_damaged_cache_is_rebuilt(tmp_path):
    run(tmp_path)
    emptied, cut, *flipped = sorted(tmp_path.iterdir())
    emptied.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:200])
    for path in flipped:
        path.write_bytes(bytes(byte ^ (index == 150) for index, byte in enumerate(path.read_bytes())))
    assert [run(tmp_path), run(tmp_path)] == [COMPILED, LOADED]


def test_processes_may_compile_at_once(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(run, [tmp_path] * 3)) <= {COMPILED, LOADED}
    assert run(tmp_path) == LOADED


def test_works_where_nothing_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path / "file" / "cache") == COMPILED
