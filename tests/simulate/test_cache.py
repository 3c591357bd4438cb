from concurrent.futures import ThreadPoolExecutor

import pytest
from common import python

# Prints the orbit's last value, and whether the kernel came from the cache.
PROGRAM = """
import fracdyn as fd
from fracdyn.simulate.kernels import orbit_kernel
model = fd.Model({"x": "-r*x"}, {"r": 1})
fd.iterate(model, 1, order=0.5, step=0.1)
print(fd.iterate(model.replace(r=0.5), 8, order=1, step=1, count=3)["x"][-1])
print(bool(orbit_kernel(model.system).run.stats.cache_hits))
"""
COMPILED, LOADED = "1.0\nFalse\n", "1.0\nTrue\n"


def run(cache):
    result = python("-c", PROGRAM, FRACDYN_CACHE=cache)
    assert not result.stderr
    return result.stdout


def test_a_second_process_loads_the_kernel(tmp_path):
    cache = tmp_path / "noyaux compilés"
    assert [run(cache), run(cache)] == [COMPILED, LOADED]
    assert len(list(cache.iterdir())) == 1


@pytest.mark.parametrize("pattern", ["*.nbc", "*.nbi", "kernel.py", "checksum"])
def test_a_damaged_cache_is_rebuilt(tmp_path, pattern):
    run(tmp_path)
    (path,) = tmp_path.rglob(pattern)
    content = path.read_bytes()
    path.write_bytes(content[: len(content) // 2] + bytes(len(content) - len(content) // 2))
    assert [run(tmp_path), run(tmp_path)] == [COMPILED, LOADED]


def test_processes_may_compile_at_once(tmp_path):
    with ThreadPoolExecutor(3) as pool:
        assert set(pool.map(run, [tmp_path] * 3)) <= {COMPILED, LOADED}
    assert run(tmp_path) == LOADED


def test_works_where_nothing_can_be_written(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path / "file" / "cache") == COMPILED
