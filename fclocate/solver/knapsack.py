"""The continuous knapsack, which the Lagrangian bound and the search on flows both solve."""

from fclocate.arrays import Floats
from fclocate.solver.compiled import inner


@inner
def filling_ratio(ratios: Floats, sizes: Floats, count: int, room: float) -> float:
    """The ratio at which the items, taken from the highest down, fill the room. A quickselect."""
    pivot = 0.0
    while count:
        pivot, above, level = ratios[count // 2], 0.0, 0.0
        for k in range(count):
            above += sizes[k] if ratios[k] > pivot else 0.0
            level += sizes[k] if ratios[k] == pivot else 0.0
        if above <= room <= above + level:
            break
        sign = 1.0 if above > room else -1.0
        room -= 0.0 if above > room else above + level
        kept = 0
        for k in range(count):
            ratio = ratios[k]
            ratios[kept], sizes[kept] = ratio, sizes[k]
            kept += sign * ratio > sign * pivot
        count = kept
    return pivot
