"""What Flow built is used again only while all that Flow reads is the same, and is whole."""

import itertools
import os
import random
import shutil

import numpy as np
import pytest
from flow.small_deck import script, write_case

from reservoir_opt import InputError, simulate
from simulators.deck.block import Block
from simulators.flow import cache
from simulators.flow.options import FlowOptions


@pytest.fixture
def decks(tmp_path, monkeypatch):
    monkeypatch.setenv("RESERVOIR_OPT_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "decks"


@pytest.fixture
def builds(decks):
    """Asks the cache, and gives the number of the build that answered."""
    numbers = itertools.count(1)

    def ask(program="sh", text="GRID\n", attachments=(), meanwhile=lambda: None, **options):
        def build():
            meanwhile()
            return {"number": np.array(next(numbers)), "bulk": np.zeros(100)}

        deck = [Block(text, text.strip())], dict(enumerate(attachments))
        flow = FlowOptions(str(program), **options)
        arrays = cache.cached(*deck, flow, build, reader=__file__, always=True)
        assert set(arrays) == {"number", "bulk"}
        return int(arrays["number"])

    return ask


def test_only_its_own_files_are_counted_and_removed(builds, decks, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 5000)
    (decks / "folder").mkdir(parents=True)
    theirs = [decks / name for name in ("MINE.UNRST", "mine.npz", "a" * 64 + ".npz", "tmpab12")]
    for path in theirs:
        path.write_bytes(bytes(9000))
        os.utime(path, (0, 0))
    assert [builds(text=text) for text in "ABAB"] == [1, 2, 1, 2]
    assert [builds(text=text) for text in "CDEA"] == [3, 4, 5, 6]
    assert all(path.stat().st_size == 9000 for path in theirs)
    assert sum(path.stat().st_size for path in decks.glob("reservoir-opt-*")) <= 5000


def test_any_damage_is_built_again(builds, decks):
    builds(text="another")
    (other,) = decks.iterdir()
    builds()
    (path,) = set(decks.iterdir()) - {other}
    chance, size = random.Random(0), path.stat().st_size
    for number in range(3, 43):
        content, at = bytearray(path.read_bytes()), chance.randrange(size)
        content[at] ^= 1 << chance.randrange(8)
        path.write_bytes(chance.choice([content, content, content[:at], b"", other.read_bytes()]))
        assert (builds(), builds()) == (number, number)


def test_a_cache_that_cannot_be_written_is_done_without(builds, decks):
    decks.parent.touch()
    assert (builds(), builds()) == (1, 2)


def test_binary_files_count_one_by_one(builds):
    assert [builds(attachments=files) for files in ([b"ab", b"c"], [b"a", b"bc"]) * 2] == [1, 2] * 2


def test_a_deck_that_runs_python_is_never_kept(builds):
    assert (builds(text="PYACTION\n"), builds(text="PYACTION\n")) == (1, 2)


@pytest.mark.parametrize(
    "wrapper",
    [
        'exec "{}/my opm/real" "$@"',
        'real "$@"',
        'HERE="{}/my opm"\n$HERE/real "$@"',
        '"$(dirname "$0")/my opm/real" "$@"',
        '${{REAL:-false}} "$@"',
        'sh {}/site "$@"',
    ],
)
def test_what_is_behind_a_wrapper_counts_and_its_log_does_not(
    builds, tmp_path, monkeypatch, wrapper
):
    real, settings, log = tmp_path / "my opm" / "real", tmp_path / "site.ini", tmp_path / "log"
    script(real.parent, f"flow --parameter-file={settings}", "real")
    script(tmp_path, f"'{real}'", "site")
    script(tmp_path, f"date >> {log}\n{wrapper.format(tmp_path)}")
    monkeypatch.setenv("REAL", str(real))
    if wrapper.startswith("real"):
        monkeypatch.setenv("PATH", str(real.parent), prepend=os.pathsep)

    def ask():
        log.write_text(log.read_text() + "a simulation\n" if log.exists() else "")
        return builds(tmp_path / "wrapper", meanwhile=lambda: log.write_text(log.read_text() + "."))

    assert (ask(), ask()) == (1, 1)
    settings.write_text("EnableGravity=false")
    assert (ask(), ask()) == (2, 2)
    shutil.copy(shutil.which("true"), real)
    assert (ask(), ask()) == (3, 3)


def test_a_wrappers_variables_and_files_count(builds, tmp_path, monkeypatch):
    script(tmp_path, 'flow $MORE "$@"')
    (tmp_path / "site.cfg").write_text("a")

    def ask():
        return builds(tmp_path / "wrapper", arguments=(f"--site={tmp_path}/site.cfg",))

    assert ask() == 1
    monkeypatch.setenv("MORE", "--enable-gravity=false")
    assert ask() == 2
    (tmp_path / "site.cfg").write_text("b")
    assert (ask(), ask()) == (3, 3)


@pytest.mark.flow
def test_a_model_follows_an_edit_of_the_parameter_file(decks, tmp_path):
    write_case(tmp_path, 'arguments = ["--parameter-file=flow.ini"]')
    (tmp_path / "flow.ini").write_text("EnableGravity=false")
    with pytest.raises(InputError, match="gravity"):
        simulate(tmp_path, simulator="builtin")

    (tmp_path / "flow.ini").write_text("EnableGravity=true")
    edited = simulate(tmp_path, simulator="builtin")
    shutil.rmtree(decks)
    fresh = simulate(tmp_path, simulator="builtin")
    assert np.array_equal(edited.series("pressure"), fresh.series("pressure"))
