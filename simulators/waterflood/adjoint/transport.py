"""The transport step backwards, cell by cell from downstream to upstream.

Let σ be the worth of one reservoir volume of water in place of oil, through the saturation that the
step ends with. A wetter cell passes on a wetter mix, so with its outflows F to cells d:

    pores·σ = worth of S + late·f′·(known + dt Σ F (σ of d − σ)),

where `late` is the share that leaves with the last mix, and `known` is what that mix is worth to
the later steps. Where a loop was cut, σ of d is not yet known and counts as 0: that face is as
explicit here as it was on the way forward.
"""

from typing import NamedTuple

import numpy as np

from simulators.waterflood.adjoint.state import Worth, fraction_drift, relative_slope
from simulators.waterflood.flow_order import across
from simulators.waterflood.fluids import OIL_SHRINKAGE, PORES, WATER_SHRINKAGE
from simulators.waterflood.inflow import Inflow
from simulators.waterflood.jit import ONE, apart, inlined, kernel
from simulators.waterflood.mesh import Mesh, first_face
from simulators.waterflood.rock import Rock
from simulators.waterflood.state import State, fraction_slope
from simulators.waterflood.vectors import (
    HALF,
    NIL,
    TINY,
    UNIT,
    Index,
    Indices,
    Single,
    Singles,
    singles,
)


class StreamWorths(NamedTuple):
    outflow: Singles  # through faces and wells
    # The sums of each outflow times the rise in a phase's worth along it:
    water_rise: Singles
    oil_rise: Singles
    late: Singles
    fraction: Singles  # as a mean over the step
    water_shrinkage: Singles  # at the step's end
    oil_shrinkage: Singles
    # σ = own + onward × pulled, where pulled = Σ F × σ of d
    own: Singles
    onward: Singles
    pulled: Singles
    swap: Singles  # σ


def allocate(mesh: Mesh) -> StreamWorths:
    return StreamWorths._make(singles(len(StreamWorths._fields), len(mesh.pore_volume)))


@kernel
def gather(streams: StreamWorths, worth: Worth, mesh: Mesh, flux: Singles, inflow: Inflow) -> None:
    """Sum over each cell's outflows."""
    apart()
    water, oil = worth.water, worth.oil
    for c in range(mesh.first, mesh.last):
        streams.outflow[c] = streams.water_rise[c] = streams.oil_rise[c] = NIL
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        for c in range(mesh.first, mesh.last):
            ahead, behind = max(flux[base + c], NIL), max(-flux[base + c - shift], NIL)
            streams.outflow[c] += ahead + behind
            streams.water_rise[c] += _rise(water, c, shift, ahead, behind)
            streams.oil_rise[c] += _rise(oil, c, shift, ahead, behind)
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        near, far, amount = mesh.near[k], mesh.far[k], flux[base + k]
        source = near if amount > 0 else far
        streams.outflow[source] += abs(amount)
        streams.water_rise[source] += amount * (water[far] - water[near])
        streams.oil_rise[source] += amount * (oil[far] - oil[near])
    for well in inflow.wells:
        for j in range(well.first, well.last):
            streams.outflow[inflow.links[j].slot] += np.float32(max(inflow.links[j].rate, 0.0))


@inlined
def _rise(values: Singles, c: Index, shift: Index, ahead: Single, behind: Single) -> Single:
    return ahead * (values[c + shift] - values[c]) + behind * (values[c - shift] - values[c])


@kernel
def mix(
    streams: StreamWorths, worth: Worth, mesh: Mesh, rock: Rock, start: State, end: State, dt: float
) -> None:
    """What left each cell, and what its faces make that mix and its shrinkage worth."""
    apart()
    days = np.float32(dt)
    for c in range(mesh.first, mesh.last):
        most_early = np.float32(end.properties[PORES, c]) * rock.gentlest[c]
        if rock.coupled:
            most_early *= UNIT + days * rock.buffer[c]
        early = min(HALF, most_early / (days * streams.outflow[c] + TINY))
        share = end.fraction[c] + early * (start.fraction[c] - end.fraction[c])
        water = np.float32(end.properties[WATER_SHRINKAGE, c])
        oil = np.float32(end.properties[OIL_SHRINKAGE, c])
        streams.late[c], streams.fraction[c] = UNIT - early, share
        streams.water_shrinkage[c], streams.oil_shrinkage[c] = water, oil
        by_water, by_oil = days * streams.water_rise[c], days * streams.oil_rise[c]
        worth.mean_fraction[c] = by_water * water - by_oil * oil
        worth.pressure[c] += share * by_water * end.slopes[WATER_SHRINKAGE, c]
        worth.pressure[c] += (UNIT - share) * by_oil * end.slopes[OIL_SHRINKAGE, c]


@kernel
def retreat(
    streams: StreamWorths,
    worth: Worth,
    mesh: Mesh,
    end: State,
    flux: Singles,
    order: Indices,
    dt: float,
) -> None:
    """Find σ. `order` holds the live cells as transport took them."""
    apart()
    days, swap = np.float32(dt), streams.swap
    for k in range(mesh.first, mesh.last):
        slope = streams.late[k] * fraction_slope(end, k)
        resistance = np.float32(end.properties[PORES, k]) + slope * days * streams.outflow[k]
        inverse = UNIT / resistance if resistance > TINY else NIL
        streams.own[k] = (worth.saturation[k] + slope * worth.mean_fraction[k]) * inverse
        streams.onward[k], swap[k] = slope * days * inverse, NIL
    # The usual bands are spelled out, since so short a loop costs more than what it holds.
    north, width, down, plane = first_face(mesh, 1), mesh.shifts[1], first_face(mesh, 2), mesh.plane
    layered, bands = mesh.layers > 1, len(mesh.shifts)
    unusual = len(mesh.near) > 0 or bands > 2 + layered
    for slot in order[::-1]:
        c = np.uint64(slot)
        pulled = _pull(flux, swap, c, c, ONE) + _pull(flux, swap, north + c, c, width)
        if layered:
            pulled += _pull(flux, swap, down + c, c, plane)
        if unusual:
            band = 2 + layered
            while band < bands:
                pulled += _pull(flux, swap, np.uint64(band) * north + c, c, mesh.shifts[band])
                band += 1
            for entry in range(mesh.loose_start[c], mesh.loose_start[c + ONE]):
                _, neighbour, amount = across(mesh, flux, c, entry)
                pulled += max(amount, NIL) * swap[neighbour]
        streams.pulled[c], swap[c] = pulled, streams.own[c] + streams.onward[c] * pulled


@inlined
def _pull(flux: Singles, swap: Singles, face: Index, c: Index, shift: Index) -> Single:
    ahead, behind = max(flux[face], NIL), min(flux[face - shift], NIL)
    return ahead * swap[c + shift] - behind * swap[c - shift]


@kernel
def settle(streams: StreamWorths, worth: Worth, mesh: Mesh, end: State, dt: float) -> None:
    """Pass σ on to the volumes, the pressure, the first mix and the outflow.

    A volume that does not fit its cell leaves with the cell's mix, so it changes no saturation.
    """
    apart()
    days = np.float32(dt)
    for c in range(mesh.first, mesh.last):
        swap, share, late = streams.swap[c], streams.fraction[c], streams.late[c]
        worth.water[c] += swap * (UNIT - share) / streams.water_shrinkage[c]
        worth.oil[c] -= swap * share / streams.oil_shrinkage[c]
        of_mix = worth.mean_fraction[c] + days * (streams.pulled[c] - streams.outflow[c] * swap)
        worth.fraction[c] += (UNIT - late) * of_mix
        early_part = of_mix * (end.fraction[c] - share) / (streams.outflow[c] + TINY)
        worth.outflow[c] = early_part if late > HALF else NIL  # the early volume is then fixed

        sw, pores = end.saturation[c], np.float32(end.properties[PORES, c])
        water = (UNIT - share) * sw * relative_slope(end, WATER_SHRINKAGE, c)
        oil = share * (UNIT - sw) * relative_slope(end, OIL_SHRINKAGE, c)
        squeeze = pores * (oil - water) + (share - sw) * end.slopes[PORES, c]
        worth.pressure[c] += swap * squeeze + late * of_mix * fraction_drift(end, c)
        worth.saturation[c] = NIL


@kernel
def weigh_fluxes(streams: StreamWorths, worth: Worth, mesh: Mesh, flux: Singles, dt: float) -> None:
    apart()
    days = np.float32(dt)
    for band, shift in enumerate(mesh.shifts):
        base = first_face(mesh, band)
        for c in range(mesh.first, mesh.last):
            worth.flux[base + c] = _carried(streams, worth, flux[base + c], c, c + shift, days)
    base = first_face(mesh, len(mesh.shifts))
    for k in range(np.uint64(len(mesh.near))):
        near, far = mesh.near[k], mesh.far[k]
        worth.flux[base + k] = _carried(streams, worth, flux[base + k], near, far, days)


@inlined
def _carried(
    streams: StreamWorths, worth: Worth, flux: Single, a: Index, b: Index, days: Single
) -> Single:
    water, oil = worth.water[b] - worth.water[a], worth.oil[b] - worth.oil[a]
    onwards = days * _of_mix(streams, a, water, oil) + worth.outflow[a]
    backwards = days * _of_mix(streams, b, water, oil) - worth.outflow[b]
    return onwards if flux >= NIL else backwards


@inlined
def _of_mix(streams: StreamWorths, c: Index, water: Single, oil: Single) -> Single:
    water, oil = water * streams.water_shrinkage[c], oil * streams.oil_shrinkage[c]
    return oil + streams.fraction[c] * (water - oil)
