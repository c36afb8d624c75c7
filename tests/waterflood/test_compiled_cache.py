"""Damaged machine code is compiled again."""

import random

import numba
import pytest

from simulators.waterflood.jit import EntryPoint


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Calls a small kernel as a new process would, and says whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))

    def call():
        def double(arguments):
            return 2 * arguments[0]

        entry = EntryPoint(double)
        assert entry(1.5) == 3.0
        return bool(entry._dispatcher.stats.cache_hits)

    assert (call(), call()) == (False, True)
    return call


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_file_cut_short_or_overwritten_is_made_again(start, tmp_path, suffix):
    (path,) = tmp_path.rglob(f"*.{suffix}")
    for content in (b"", path.read_bytes()[:100], bytes(500), b"\x80\x04K\x01."):
        path.write_bytes(content)
        assert (start(), start()) == (False, True)


def test_changed_machine_code_is_never_run(start, tmp_path):
    (path,) = tmp_path.rglob("*.nbc")
    chance = random.Random(0)
    for _ in range(5):
        content = bytearray(path.read_bytes())
        content[chance.randrange(100, len(content) - 100)] ^= 1
        path.write_bytes(content)
        assert not start()


def test_a_cache_that_cannot_be_written_is_done_without(start, tmp_path):
    (path,) = tmp_path.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert not start()
