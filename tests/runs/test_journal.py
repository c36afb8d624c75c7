import sqlite3
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs.rig import ensemble, tiny_case

from reservoir_opt.errors import InputError
from reservoir_opt.evaluation.controls import Controls
from reservoir_opt.evaluation.record import Entry, Request
from reservoir_opt.runs.evaluations import read_evaluations
from reservoir_opt.runs.journal import Journal

numbers = st.lists(st.sampled_from([0.0, -0.0, 0.1, np.inf]) | st.floats(), min_size=9, max_size=9)


def entry(number, request, figures):
    return Entry(number, request, 0, number + 1, "search", 1.0, figures)


def bits(figures):
    return figures and {name: (a.shape, a.tobytes()) for name, a in figures.items()}


requests = st.builds(
    Request,
    numbers.map(np.array),
    st.sampled_from(["builtin", "flow"]),
    st.sampled_from(["value", "gradient"]),
    st.none() | st.just((0, 3)),
    st.sampled_from([(), (0.1, 2.0)]),
)
arrays = st.builds(np.reshape, numbers, st.sampled_from([(9,), (3, 3)]))
figures = st.dictionaries(st.sampled_from(["npv", "violation", "gradient"]), arrays, min_size=1)


@given(st.lists(st.tuples(requests, st.none() | figures), max_size=8))
def test_entries_read_back_bit_for_bit(rows):
    with closing(Journal()) as journal:
        journal.begin()
        for number, row in enumerate(rows):
            journal.add(entry(number, *row))
        stored = [(entry.request.key, bits(entry.figures)) for entry in journal.entries()]
    assert stored == [(request.key, bits(figures)) for request, figures in rows]


def test_only_plans_that_ran_on_every_realization_of_the_runs_simulator_are_ranked():
    case = ensemble(tiny_case(), weights=(0.5, 0.5))
    x, wells = Controls(case).problem.start, np.ones(len(case.wells))
    asked = [
        (Request(x, "builtin"), (0, 1), 1.0),
        (Request(x, "builtin", realizations=(1,)), (1,), 9.0),
        (Request(x, "flow"), (0, 1), 9.0),
        (Request(x, "builtin", "gradient"), (0, 1), 2.0),
    ]
    with closing(Journal()) as journal:
        journal.begin()
        for number, (request, realizations, npv) in enumerate(asked):
            for k in realizations:
                figures = {"npv": npv * wells, "short_rate": np.full(case.lower.shape, np.inf)}
                journal.add(Entry(number, request, k, 0, "search", 1.0, figures))
        evaluations = read_evaluations(journal, case)
    assert evaluations.history.npv.tolist() == [26.0, 52.0]
    assert evaluations.history.simulations.tolist() == [2, 5]
    assert evaluations.simulations == 5


def test_what_stays_the_same_takes_little_room(tmp_path):
    values = np.random.default_rng(0).random(5000)
    with closing(Journal(tmp_path / "journal")) as journal:
        journal.begin()
        journal.write_ahead()
        for number in range(300):
            values = values.copy()
            values[number] = 0.5
            journal.add(entry(number, Request(values, "builtin"), {"npv": values}))
        assert [entry.plan for entry in journal.entries()] == list(range(300))

    assert [path.name for path in tmp_path.iterdir()] == ["journal"]
    assert (tmp_path / "journal").stat().st_size < 300 * 2 * values.nbytes / 20


def test_a_newer_format_is_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal")) as database:
        database.execute("PRAGMA user_version = 3")
    with pytest.raises(InputError, match=r"format 3.*Upgrade"):
        Journal(tmp_path / "journal")


def test_a_damaged_file_is_named(tmp_path):
    (tmp_path / "journal").write_text("not a database" * 100)
    with pytest.raises(InputError, match="journal is damaged"):
        Journal(tmp_path / "journal")
