"""The cache of kernels knows when it cannot be used, so that compiling is never a surprise."""

import os
import shutil
import subprocess
import sys

import pytest

from limitedstop_service.compiling import parts as compilation
from limitedstop_service.compiling.parts import cache_folder, is_compiled
from tests.support.cases import ROOT

ENGINES = sorted({part.engine for part in compilation.PARTS.values()})


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """A copy of the real cache, as a new process would find it."""
    for engine in ENGINES:
        shutil.copytree(cache_folder(engine), tmp_path / cache_folder(engine).name)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    cache_folder.cache_clear()
    yield tmp_path
    monkeypatch.undo()
    cache_folder.cache_clear()


def flip_a_byte(file):
    content = bytearray(file.read_bytes())
    content[len(content) // 2] ^= 1
    file.write_bytes(content)


DAMAGE = {
    "emptied": lambda file: file.write_bytes(b""),
    "cut": lambda file: file.write_bytes(file.read_bytes()[:-40]),
    "zeroed": lambda file: file.write_bytes(bytes(file.stat().st_size)),
    "one bit flipped": flip_a_byte,
    "deleted": lambda file: file.unlink(),
}


def test_a_sound_cache_is_used(cache):
    files = sorted(cache.rglob("*"))
    assert is_compiled()
    assert sorted(cache.rglob("*")) == files


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_kernel_is_removed_and_no_other(cache, suffix, damage):
    others = {file for file in cache.rglob("*.nb?") if not file.name.startswith("flips.climb")}
    DAMAGE[damage](next(cache.rglob(f"flips.climb*.{suffix}")))
    assert not is_compiled("plans")
    assert is_compiled("design", "simulation", "timetable")
    assert set(cache.rglob("*.nb?")) == others


def test_a_file_that_no_record_vouches_for_is_checked_too(cache):
    """As after a crash in the middle of the first compilation."""
    (record,) = cache.glob("solver-*/checksums.json")
    record.unlink()
    (index := next(cache.rglob("flips.climb*.nbi"))).write_bytes(b"")
    assert not is_compiled("plans")
    assert not index.exists()


@pytest.mark.parametrize(
    ("name", "value"),
    [("NUMBA_CPU_FEATURES", "-aes"), ("NUMBA_CPU_NAME", "generic"), ("NUMBA_ENABLE_AVX", "0")],
)
def test_kernels_for_other_features_are_not_taken_for_compiled(cache, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    assert not is_compiled("plans")


@pytest.mark.parametrize("is_generic", [False, True])
def test_another_cpu_shares_only_generic_kernels(cache, monkeypatch, is_generic):
    if is_generic:  # as in the image
        monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    here = cache_folder("solver")
    cache_folder.cache_clear()
    monkeypatch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "another")
    assert (cache_folder("solver") == here) == is_generic


@pytest.mark.slow
def test_a_solve_on_emptied_indexes_announces_compiling_and_answers(cache):
    for index in cache.rglob("flips*.nbi"):
        index.write_bytes(b"")
    command = [sys.executable, "-m", "limitedstop_service", "solve", ROOT / "examples/request.json"]
    first, second = (
        subprocess.run(command, capture_output=True, text=True, env=os.environ) for _ in range(2)
    )
    assert "Proven optimal" in first.stdout, first.stderr
    assert ["compiling" in each.stderr for each in (first, second)] == [True, False]
