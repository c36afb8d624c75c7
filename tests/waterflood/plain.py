"""Plain implementations to test the kernels against: dense matrices and tiny explicit steps.

They share no code with the simulator, and treat fluids as incompressible and wells as BHP wells.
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


def layered_flood(model, bhp, steps=1500):
    """Each well's oil and the final saturations, with each phase from its own upstream cell.

    A bore holds water, so a producer must be open only at the depth of its BHP.
    """
    reservoir = model.reservoir()
    cells, (pvt,), (curves,) = reservoir.cells, reservoir.pvt, reservoir.curves
    a, b, count = reservoir.connections.first, reservoir.connections.second, len(cells.depth)
    weights = 9.80665e-5 * np.array([[pvt.water.density], [pvt.oil.density]])
    viscosities = np.array([pvt.water.viscosity, pvt.oil.viscosity])
    bores = [bore.settings[0].completion for bore in reservoir.bores]
    well = np.concatenate([np.full(len(bore.cell), w) for w, bore in enumerate(bores)])
    cell = np.concatenate([bore.cell for bore in bores])
    factor = np.concatenate([bore.factor for bore in bores])
    below = cells.depth[cell] - np.array([bore.reference_depth for bore in bores])[well]
    in_bore = bhp[well] + weights[0] * below

    def net_inflow(flux):
        return np.bincount(b, flux, count) - np.bincount(a, flux, count)

    sw, p, oil = cells.water_saturation.copy(), cells.pressure, np.zeros(len(bores))
    dt = sum(model.schedule.periods) / steps
    for _ in range(steps):
        krw, kro, pc = (
            np.interp(sw, curves.sw, column)
            for column in (curves.krw, curves.kro, curves.capillary_pressure)
        )
        mobility = np.array([krw, kro]) / viscosities  # [phase, cell]
        offset = -weights * cells.depth - [pc, 0 * pc]  # from the oil's pressure to potentials
        push = offset[:, a] - offset[:, b]
        upstream = np.where(p[a] - p[b] + push >= 0, mobility[:, a], mobility[:, b])
        face, inflow = reservoir.connections.transmissibility * upstream, factor * mobility[:, cell]
        matrix, source = np.zeros((count, count)), net_inflow((face * push).sum(axis=0))
        for row, column, sign in ((a, a, 1), (b, b, 1), (a, b, -1), (b, a, -1)):
            np.add.at(matrix, (row, column), sign * face.sum(axis=0))
        matrix[cell, cell] += inflow.sum(axis=0)
        source[cell] += inflow.sum(axis=0) * in_bore
        p = np.linalg.solve(matrix, source)

        produced = inflow * (p[cell] - in_bore)
        gain = net_inflow(face[0] * (p[a] - p[b] + push[0]))
        gain[cell] -= np.where(p[cell] > in_bore, produced[0], produced.sum(axis=0))
        sw += dt * gain / cells.pore_volume
        oil += dt * np.bincount(well, np.maximum(produced[1], 0))
    return oil, sw
