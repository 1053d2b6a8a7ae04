"""Random numbers for kernels. The state is the caller's, so a search repeats on any thread."""

import math

import numpy as np

from fclocate.arrays import Ints
from fclocate.solver.compiled import inner


def seeded(seed: int) -> Ints:
    return np.random.default_rng(seed).integers(1, 2**62, 1)


@inner
def uniform(state: Ints) -> float:
    """Above 0 and below 1, by Knuth's MMIX generator."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return float(((state[0] >> 24) & (2**40 - 1)) + 0.5) / 2**40


@inner
def below(state: Ints, count: int) -> int:
    return int(uniform(state) * count)


@inner
def tolerated(state: Ints, temperature: float) -> float:
    """How much worse a move may make things, by Metropolis's rule."""
    return -temperature * math.log(uniform(state)) if temperature > 0 else 0.0
