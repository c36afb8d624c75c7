"""A dataclass's fields name what run.h5 holds, so renaming one would lose it from stored runs."""

from pathlib import Path

from reservoir_opt.runs import hdf5, stored_case, stored_cells, stored_model, stored_run

LAYOUTS = {
    "case": stored_case._CASE,
    "settings": {**stored_case._SETTINGS, **stored_case._FLOW},
    "realization": {**stored_model._REALIZATION, **stored_model._MODEL, **stored_model._MAPS},
    "deck": stored_model._DECK,
    "bore": {"completions": stored_cells._COMPLETIONS, "settings": stored_cells._SETTINGS},
    "run": stored_run._RUN,
    "forecast": stored_run._FORECAST,
}
FORMS = {
    getattr(hdf5, name): name for name in ["VALUE", "ARRAY", "TEXTS", "NUMBERS", "OR_NAN", "PATH"]
}


def names(table, parent):
    for name, entry in table.items():
        form = entry.form if isinstance(entry, hdf5.Named) else entry
        form = form.form if isinstance(form, hdf5.Numbered) else form
        yield f"{parent}/{name} {FORMS.get(form, '')}".rstrip()
        yield from names(getattr(form, "table", {}), f"{parent}/{name}")


def test_every_released_name_is_still_read_in_its_form():
    """Add a release's new names to the file. Never take one out."""
    released = Path(__file__).with_name("released-names.txt").read_text().splitlines()
    known = {name for parent, table in LAYOUTS.items() for name in names(table, parent)}
    assert len(released) > 200
    assert set(released) - known == set()
