"""The vector maths, the machine code of the batch kernels, and their answers on older processors."""

import math
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import columns
import numba
import numpy as np
import pytest
from llvmlite import binding

from orefleet.kernels.hops import mima
from orefleet.kernels.leg import dual as leg_dual
from orefleet.kernels.leg import dynamics as leg_dynamics
from orefleet.kernels.leg import guess as leg_guess
from orefleet.kernels.leg import linear as leg_linear
from orefleet.kernels.leg.workspace import WORKSPACE, Craft
from orefleet.kernels.orbits import ephemeris, lambert
from orefleet.kernels.simd.vector_calls import for_each_column
from orefleet.kernels.simd.vector_math import exp, log, sin_cos

pytestmark = pytest.mark.slow

LIBM_CALL = re.compile(
    r"\b_?(a?(sin|cos|tan)h?|sincos|atan2|exp2?|expm1|log(2|10|1p)?|pow|cbrt|hypot|fmod|fma|rint|floor|ceil)f?\b"
)
# Arithmetic, on x86 and on ARM.
PACKED = re.compile(
    r"\bv?(add|sub|mul|div|sqrt|fn?m(add|sub)\d+)p[sd]\b|\bf(add|sub|mul|div|sqrt|ml[as])(\s+v|\.)"
)
SCALAR = re.compile(
    r"\bv?(add|sub|mul|div|sqrt|fn?m(add|sub)\d+)s[sd]\b|\bf(add|sub|mul|div|sqrt|n?m(add|sub))\s+[ds]"
)

REAL, ROW, TABLE, INDICES = numba.float64, numba.float64[::1], numba.float64[:, ::1], numba.int64[::1]
WORK, STATE, CRAFT = numba.from_dtype(WORKSPACE), numba.typeof((0.0,) * 6), numba.typeof(Craft(*[0.0] * 4))
BATCH_KERNELS = {
    ephemeris.fill_states: (TABLE, INDICES, ROW, TABLE),
    ephemeris.fill_tracks: (TABLE, ROW, numba.float32[:, :, ::1]),
    lambert.fill_arcs: (TABLE, TABLE, ROW, numba.int64, numba.boolean, INDICES, TABLE, TABLE),
    mima.fill_hops_between: (TABLE, INDICES, INDICES, ROW, ROW, INDICES, TABLE, ROW),
    mima.fill_mima: (TABLE, REAL, REAL, INDICES, ROW, ROW),
    mima.fill_mima2: (TABLE, REAL, REAL, INDICES, ROW, ROW),
    mima.fill_coast_delta_vs: (TABLE, ROW, REAL, REAL, INDICES, ROW),
}
LEG_KERNELS = {
    leg_guess.start_cold: (WORK, ROW, ROW, REAL, REAL, CRAFT),
    leg_dynamics.shoot: (WORK, REAL, REAL),
    leg_linear.linearise: (WORK, STATE, STATE, REAL),
    leg_dual.maximise_dual: (WORK, REAL, REAL),
}


def machine_code(kernel, signature):
    """Compiled anew, because numba cannot show the code that it has cached."""
    fresh = numba.jit(signature, **kernel.targetoptions)(kernel.py_func)
    return fresh.inspect_asm(fresh.signatures[0])


def faults(assembly, min_packed_share):
    code = "\n".join(line for line in assembly.splitlines() if not line.lstrip().startswith("."))
    packed, scalar = len(PACKED.findall(code)), len(SCALAR.findall(code))
    found = sorted({f"calls {call[0].lstrip('_')}" for call in LIBM_CALL.finditer(code)})
    return found if packed > min_packed_share * (packed + scalar) else [*found, "not packed"]


@pytest.mark.parametrize("kernel", BATCH_KERNELS, ids=lambda kernel: kernel.__name__)
def test_batch_kernels_are_packed_and_call_no_libm(kernel):
    assert faults(machine_code(kernel, BATCH_KERNELS[kernel]), min_packed_share=0.9) == []


@pytest.mark.parametrize("kernel", LEG_KERNELS, ids=lambda kernel: kernel.__name__)
def test_the_legs_inner_loops_are_packed_and_call_no_libm(kernel):
    assert faults(machine_code(kernel, LEG_KERNELS[kernel]), min_packed_share=0.4) == []


def test_the_check_finds_scalar_code_and_libm():
    @numba.njit
    def nested_sines(x):
        for _ in range(100):
            x = math.sin(x) + 1
        return x

    assert faults(machine_code(nested_sines, (REAL,)), 0.4) == ["calls sin", "not packed"]
    assert faults(machine_code(ephemeris.orbit_state, (ROW, REAL)), 0.4) == ["not packed"]
    assert faults("", 0.4) == ["not packed"]


def test_elementary_functions_match_numpy():
    call = for_each_column(lambda x: ((*sin_cos(x), exp(x), log(x)),))
    rng = np.random.default_rng(1)
    x = np.concatenate(
        [rng.normal(size=5000) * 10 ** rng.uniform(-9, 2, 5000), 10 ** rng.uniform(-300, 300, 999)]
    )
    x = np.concatenate([x, [0.0, 1.0, math.pi, math.inf, -math.inf, math.nan]])
    found = np.empty((4, len(x)))
    numba.njit(lambda x, found: call(len(x), (x,), (found,)))(x, found)
    with np.errstate(all="ignore"):
        angle = np.where(np.abs(x) <= 1e9, x, math.nan)
        expected = np.array([np.sin(angle), np.cos(angle), np.exp(x), np.log(x)])
        rounding = 1 + np.abs(x), 1 + np.abs(x), (1 + np.abs(x)) * expected[2], np.abs(expected[3])
        close = np.abs(found - expected) <= 1e-15 * np.array(rounding)
    assert (close | (found == expected) | (np.isnan(found) & np.isnan(expected))).all()


def answers():
    """Of the ephemeris, Lambert's problem and MIMA2, with a failure among them."""
    *pairs, days = columns.neighbours(100, longest_days=900.0)
    days[7] = -1.0
    statuses, hops, _ = columns.hops_between(*pairs, days)
    return np.vstack([statuses, hops, *columns.mima2s(hops)])


@pytest.mark.parametrize("processor", ["generic", "haswell"])
def test_older_processors_get_the_same_answers(processor, tmp_path):
    if processor == "haswell" and not binding.get_host_cpu_features().get("avx2"):
        pytest.skip(f"this {platform.machine()} processor has no AVX2")
    script = "import sys, numpy, test_vector; numpy.save(sys.argv[1], test_vector.answers())"
    subprocess.run(
        [sys.executable, "-c", script, tmp_path / "answers.npy"],
        cwd=Path(__file__).parent,
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CPU_NAME": processor, "NUMBA_CPU_FEATURES": ""},
        check=True,
    )
    np.testing.assert_allclose(np.load(tmp_path / "answers.npy"), answers(), rtol=1e-9, atol=1e-12)
