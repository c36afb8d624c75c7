import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from reservoir_opt.errors import InputError
from reservoir_opt.runs.journal import Entry, Journal

numbers = st.lists(st.sampled_from([0.0, -0.0, 0.1, np.inf]) | st.floats(), min_size=9, max_size=9)


@given(st.lists(st.tuples(numbers, st.none() | numbers), max_size=8))
def test_entries_read_back_bit_for_bit(rows):
    def bits(values):
        return None if values is None else np.array(values).tobytes()

    with closing(Journal()) as journal:
        journal.begin()
        for number, (x, figures) in enumerate(rows):
            result = None if figures is None else np.array(figures)
            journal.add(Entry(number, 0, "search", 1.0, np.array(x), result))
        stored = [(bits(entry.x), bits(entry.figures)) for entry in journal.entries()]
    assert stored == [(bits(x), bits(figures)) for x, figures in rows]


def test_what_stays_the_same_takes_little_room(tmp_path):
    values = np.random.default_rng(0).random(5000)
    with closing(Journal(tmp_path / "journal")) as journal:
        journal.begin()
        journal.write_ahead()
        for number in range(300):
            values = values.copy()
            values[number] = 0.5
            journal.add(Entry(number, 0, "search", 1.0, values, values))
        assert [entry.plan for entry in journal.entries()] == list(range(300))

    assert [path.name for path in tmp_path.iterdir()] == ["journal"]
    assert (tmp_path / "journal").stat().st_size < 300 * 2 * values.nbytes / 20


def test_a_newer_format_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal")) as database:
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(InputError, match=r"format 2.*Upgrade"):
        Journal(tmp_path / "journal")


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "journal").write_text("not a database" * 100)
    with pytest.raises(InputError, match="journal is damaged"):
        Journal(tmp_path / "journal")
