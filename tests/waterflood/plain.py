"""A plain implementation to test the kernels against: dense matrices and tiny explicit steps.

It shares no code with the simulator, and treats fluids as incompressible and wells as BHP wells.
"""

import numpy as np


def oil_by_well(model, bhp, steps=600):
    grid = model.grid
    ny, nx = grid.shape
    height = grid.thickness * grid.net_to_gross
    faces = []
    for j, i in np.argwhere(grid.active):
        for dj, di, k, multiplier, aspect in (
            (0, 1, grid.permx, grid.multx, grid.dy / grid.dx),
            (1, 0, grid.permy, grid.multy, grid.dx / grid.dy),
        ):
            there = j + dj, i + di
            if there[0] < ny and there[1] < nx and grid.active[there]:
                kh = k * height
                mean = 2 / (1 / kh[j, i] + 1 / kh[there])
                faces.append(
                    (j * nx + i, there[0] * nx + there[1], mean * aspect * multiplier[j, i])
                )
    a, b, transmissibility = (np.array(column) for column in zip(*faces, strict=True))

    cell = np.array([w.j * nx + w.i for w in model.wells])
    kx, ky = grid.permx.ravel()[cell], grid.permy.ravel()[cell]
    radius = 0.28 * np.sqrt(ky * grid.dx**2 + kx * grid.dy**2) / (np.sqrt(kx) + np.sqrt(ky))
    resistance = [np.log(r / w.radius) + w.skin for r, w in zip(radius, model.wells, strict=True)]
    well_index = 2 * np.pi * np.sqrt(kx * ky) * height.ravel()[cell] / resistance

    pore_volume = (grid.dx * grid.dy * height * grid.porosity).ravel()
    sw = model.initial_water_saturation.ravel().copy()
    p, oil = np.zeros(nx * ny), np.zeros(len(cell))
    dt = sum(model.schedule.periods) / steps
    for _ in range(steps):
        water = np.interp(sw, model.relperm.sw, model.relperm.krw) / model.water.viscosity
        total = water + np.interp(sw, model.relperm.sw, model.relperm.kro) / model.oil.viscosity
        face = model.units.darcy * transmissibility * np.where(p[a] >= p[b], total[a], total[b])
        inflow = model.units.darcy * well_index * total[cell]
        matrix, source = np.diag(1.0 * ~grid.active.ravel()), np.zeros(nx * ny)
        for row, column, sign in ((a, a, 1), (b, b, 1), (a, b, -1), (b, a, -1)):
            np.add.at(matrix, (row, column), sign * face)
        matrix[cell, cell] += inflow
        source[cell] = inflow * bhp
        p = np.linalg.solve(matrix, source)

        flux, produced = face * (p[a] - p[b]), inflow * (p[cell] - bhp)
        fraction = water / total
        carried = flux * np.where(flux > 0, fraction[a], fraction[b])
        cut = np.where(produced > 0, fraction[cell], 1.0)
        gain = np.bincount(b, carried, nx * ny) - np.bincount(a, carried, nx * ny)
        gain[cell] -= produced * cut
        sw += dt * gain / pore_volume
        oil += dt * produced * (1 - cut)
    return oil
