"""`solve_legs` beside pykep's Sims-Flanagan leg, on the best fleet's hops at their real masses."""

from functools import partial
from time import process_time
from typing import Any

import numpy as np
import pygmo
from harness import RULES, Inputs, Row, Skipped, best_seconds, load_peer

import orefleet
from orefleet.kernels.arrays import Floats
from orefleet.kernels.units import G0_M_S2, SUN_MU_KM3_S2

_SEGMENTS, _HOPS = 20, 12
_MAX_LOSS_KG, _MAX_MEDIAN_GAP_KG = 0.5, 1.0
_FIRST_THROTTLE, _FIRST_MASS_SHARE = 0.1, 0.95
_CONSTRAINT_TOLERANCE = 1e-6
_MAX_EVALUATIONS = 5000


def _sims_flanagan_final_mass_kg(
    pykep: Any, first: Floats, last: Floats, days: float, mass_kg: float
) -> float:
    """pykep's own problem, with its analytic gradients, under NLopt's SLSQP. NaN if it finds no leg."""
    transcription = pykep.trajopt.sf_point2point(
        rvs=(1000 * first).reshape(2, 3).tolist(),
        rvf=(1000 * last).reshape(2, 3).tolist(),
        ms=mass_kg,
        mu=SUN_MU_KM3_S2 * 1e9,
        max_thrust=RULES.thrust_n,
        veff=RULES.isp_s * G0_M_S2,
        tof_bounds=[days, days],
        mf_bounds=[mass_kg / 2, mass_kg],
        nseg=_SEGMENTS,
        cut=0.5,
    )
    problem, solver = pygmo.problem(transcription), pygmo.nlopt("slsqp")
    problem.c_tol, solver.maxeval = _CONSTRAINT_TOLERANCE, _MAX_EVALUATIONS
    population = pygmo.population(problem, seed=0)
    population.push_back([_FIRST_MASS_SHARE * mass_kg, *[_FIRST_THROTTLE] * (3 * _SEGMENTS), days])
    population = pygmo.algorithm(solver).evolve(population)
    return population.champion_x[0] if problem.feasibility_f(population.champion_f) else np.nan


def leg_pykep(inputs: Inputs) -> Row:
    """Both times are means over the hops that pykep solves."""
    (pykep, peer), fleet_hops = load_peer("pykep", "pykep"), inputs.fleet_hops
    hops = fleet_hops.take(np.linspace(0, len(fleet_hops.days) - 1, _HOPS).astype(np.int64))
    peers_kg, seconds = np.empty((2, _HOPS))
    for index, hop in enumerate(zip(*hops.states(), hops.days, hops.mass_kg, strict=True)):
        start_s = process_time()
        peers_kg[index] = _sims_flanagan_final_mass_kg(pykep, *hop)
        seconds[index] = process_time() - start_s
    if not (solved := np.isfinite(peers_kg)).any():
        raise Skipped("pykep solved no hop")
    ours = partial(orefleet.solve_legs, *hops.take(solved), segments=_SEGMENTS)
    gains_kg = ours().final_mass_kg - peers_kg[solved]
    return Row(
        peer,
        best_seconds(ours) / solved.sum(),
        seconds[solved].mean(),
        f"Both: {_SEGMENTS} segments, from no guess. Ours: one call on arrays of elements. pykep: setting up"
        " `sf_point2point` and running pygmo's SLSQP on it, with its Python callbacks",
        agrees=bool(gains_kg.min() >= -_MAX_LOSS_KG and np.median(np.abs(gains_kg)) <= _MAX_MEDIAN_GAP_KG),
        agreement=f"our final mass less pykep's is {gains_kg.min():+.2f} to {gains_kg.max():+.2f} kg,"
        f" on the {solved.sum()} of {_HOPS} hops that it solves",
    )


ROWS = {"leg_pykep": leg_pykep}
