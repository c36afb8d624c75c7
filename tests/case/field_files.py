"""A field of 4 × 3 cells whose files a test can write again in another form."""

import dataclasses

import numpy as np
import openpyxl
import pytest

from reservoir_opt.case.load import load_case
from reservoir_opt.errors import InputError

PERMEABILITY = np.array([[100, 200.5, 300, 1250], [110, 210, 310, 410], [120, 220, 320.25, 0]])
MATRIX = "100,200.5,300,1250\n110,210,310,410\n120,220,320.25,0\n"
WELLS = "name,type,x,y\n007,injector,50,50.5\nP-1,producer,350,150\nP-2,producer,150,250\n"
PLAN = "well,period,target\n007,1,150\n007,2,0\nP-1,1,80.5\nP-1,2,60\nP-2,1,70\nP-2,2,1\n"
CASE = """\
name = "tiny"
units = "metric"
[grid]
cell_size = [100.0, 100.0, 10.0]
permeability = "permx.csv"
porosity = 0.2
rock_compressibility = 4e-5
[oil]
viscosity = 3.0
compressibility = 1e-4
[water]
viscosity = 0.5
compressibility = 4e-5
[relperm]
swc = 0.2
sor = 0.2
krw = 0.6
kro = 0.9
nw = 2
no = 2
[initial]
pressure = 250
[wells]
file = "wells.csv"
[wells.injectors]
bounds = [0, 200]
bhp_limit = 350
[wells.producers]
bounds = [0, 100]
bhp_limit = 150
[schedule]
start = 2030-01-01
periods = [365, 730]
[economics]
oil_price = 400
water_production_cost = 40
water_injection_cost = 30
"""
COREY = CASE[CASE.index("swc") : CASE.index("[initial]")]
BHP_PRODUCERS = ("bounds = [0, 100]\nbhp_limit = 150", 'control = "bhp"\nbounds = [150, 240]')


class FieldFiles:
    def __init__(self, folder):
        self.folder = folder
        self.write("wells.csv", WELLS)
        self.write("permx.csv", MATRIX)

    def write(self, name, content):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def workbook(self, name, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(self.folder / name)
        return book

    def edit(self, *changes, add=""):
        """Write the case with each (old, new) pair replaced, and `add` at its end."""
        text = CASE
        for old, new in changes:
            assert old in text
            text = text.replace(old, new, 1)
        return self.write("case.toml", text + add)

    def load(self, *changes, add=""):
        return load_case(self.edit(*changes, add=add))

    def refusal(self, *changes, add=""):
        with pytest.raises(InputError) as caught:
            self.load(*changes, add=add)
        return str(caught.value)


def in_grid(lines):
    return "[grid]", f"[grid]\n{lines}"


def permeability(value):
    return '"permx.csv"', value


def contents(value):
    """Everything in a case that can change a result, as plain values."""
    if dataclasses.is_dataclass(value):
        names = {field.name for field in dataclasses.fields(value)}
        names -= {"path", "sources", "warnings", "inventory"}
        return {name: contents(getattr(value, name)) for name in names}
    if isinstance(value, tuple):
        return [contents(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value
