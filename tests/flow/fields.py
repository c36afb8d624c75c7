"""Small models, and Flow as a user would run it."""

import datetime
import os
import subprocess
from dataclasses import replace

import numpy as np
import resfo

from simulators.maps import Fluid, Grid, MapModel, RelPerm
from simulators.model import METRIC, Schedule, Well


def well(name, kind, i, j, control="rate", **options):
    limit = {"injector": 350.0, "producer": 150.0}[kind] if control == "rate" else None
    options = {"bhp_limit": limit} | options
    return Well(name, kind, i, j, 20.0 * i + 10, 20.0 * j + 10, control, **options)


def model(wells, shape=(5, 7), periods=(90.0, 90.0), seed=0, **grid_changes):
    ones = np.ones(shape)
    permeability = 100 * np.exp(0.5 * np.random.default_rng(seed).normal(size=shape))
    grid = Grid(
        20.0,
        20.0,
        10 * ones,
        permeability,
        permeability,
        0.2 * ones,
        ones,
        ones > 0,
        ones,
        ones,
        4e-5,
    )
    return MapModel(
        units=METRIC,
        grid=replace(grid, **grid_changes),
        oil=Fluid(3.0, 1e-4, 1.0),
        water=Fluid(0.5, 4e-5, 1.0),
        relperm=RelPerm.corey(0.2, 0.2, 0.6, 0.9, 2.0, 2.0),
        initial_pressure=250.0,
        initial_water_saturation=0.2 * ones,
        wells=tuple(wells),
        schedule=Schedule(datetime.date(2030, 1, 1), periods),
    )


def pair(**options):
    """An injector and a producer in opposite corners."""
    return model([well("I", "injector", 0, 0), well("P", "producer", 6, 4)], **options)


def run_by_hand(deck, *arguments):
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    command = ["flow", deck.name, *arguments]
    subprocess.run(command, cwd=deck.parent, env=environment, check=True, capture_output=True)


def oil_by_day(deck):
    run_by_hand(deck)
    column = list(dict(resfo.read(deck.with_suffix(".SMSPEC")))["KEYWORDS"]).index(b"FOPT    ")
    rows = [array for key, array in resfo.read(deck.with_suffix(".UNSMRY")) if key == "PARAMS  "]
    return {round(row[0], 2): row[column] for row in rows}
