"""The check that stands between the solver and the database."""

import numpy as np
import pytest

from fclocate import evaluator
from fclocate.errors import FclocateError
from fclocate.network.problem import Problem
from fclocate.network.solution import Solution


@pytest.mark.parametrize(
    ("claim", "complaint"),
    [
        (Solution("optimal", (0,), 1.0, 1.0), "unserved"),
        (Solution("optimal", (1,), 7.0, 7.0), "not the 7.0 claimed"),
        (Solution("feasible", (1,), 8.0, 9.0), "below its bound"),
        (Solution("optimal", (1,), 8.0, 7.9), "called optimal"),
    ],
)
def test_the_evaluator_refuses_false_claims(claim, complaint):
    problem = Problem(np.ones(2), np.array([1.0, 3.0]), np.array([[0, np.inf], [2.0, 3.0]]))
    with pytest.raises(FclocateError, match=complaint):
        evaluator.verify(problem, 1, claim, 1e-8)
