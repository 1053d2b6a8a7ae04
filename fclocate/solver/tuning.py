"""The sizes and times at which the solver changes its method. They never change an optimum."""

import json
import os
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Tuning:
    """Where each method takes over. A pair is a site and a demand point."""

    # Up to this size the plain model goes first, for so long in all, since it needs no compiling.
    most_small_pairs: int = 20_000
    small_seconds: float = 10.0
    # A hurried solve stops at a good plan after this long, or longer for more than so many points.
    patience_seconds: float = 1.0
    points_for_patience: int = 50_000
    long_seconds: float = 60.0  # after which a solve without a limit says how to stop it
    tree_bytes: float = 400e6  # of waiting nodes, beyond which branch and bound goes depth first

    # One tier, without limits on the flows.
    pairs_worth_threads: int = 5_000_000
    most_tiles_by_cheapest_site: int = 1000
    most_cut_groups: int = 400  # With its cuts, the Benders LP then fits Gurobi's limited licence.
    sites_at_once: int = 200  # that enter the Benders LP
    few_candidates: int = 200
    points_for_each_site: float = 50  # with fewer, and many candidates, plans are sought first
    many_open: int = 45  # from here on, groups of points share a cut too coarsely
    near_depths: tuple[int, ...] = (3, 9)  # near pairs reach a point's third site, then its ninth
    most_dense_pairs: int = 4_000_000  # for the Lagrangian tree

    # Under limits on the flows.
    most_pairs_in_full: float = 6_000_000  # beyond these there is no matrix, and the bound groups
    most_bound_groups: int = 2500
    most_bound_group_pairs: int = 6_000_000
    first_search_groups: int = 500
    search_groups_for_each_site: int = 8

    # With an upstream.
    most_plain_chain_pairs: int = 10_000  # that the plain model solves sooner than the fast method
    most_plain_held_pairs: int = 20_000  # likewise, for the flows of a held design
    most_ungrouped_pairs: int = 20_000  # in the LP for one design's flows
    most_first_groups: int = 4000  # in that LP, beyond which it starts from coarser groups
    most_chain_bound_groups: int = 2500  # of all products together
    most_families: int = 6  # of products, on which plans are sought
    chain_groups: int = 600  # on which plans are sought, if there are twice as many demand points

    # With a cost of stock. These pairs are the most that the plain model takes, as above.
    most_plain_stock_pairs: int = 200

    # With several periods. They are solved apart if, after so many times the work of the root, the
    # tree has closed less than this share of the gap.
    first_while: float = 4.0
    flat_bound: float = 0.1

    def patience(self, points: int) -> float:
        """Return the seconds after which a solve of so many points may stop at an unproven plan.

        It applies only to a request that `is_hurried`.
        """
        return self.patience_seconds * max(1, points / self.points_for_patience)


DEFAULT_TUNING = Tuning()


def tuning_from_environment() -> Tuning:
    """Return the default tuning, with any changes that the environment asks for.

    `FCLOCATE_COMPILE` sends small problems to the fast methods too. `FCLOCATE_TUNING` is a JSON
    object of fields, for tests and benchmarks that go through a command.
    """
    tuning = Tuning(**json.loads(os.environ.get("FCLOCATE_TUNING", "{}")))
    if os.environ.get("FCLOCATE_COMPILE"):
        return replace(tuning, most_small_pairs=0, most_plain_stock_pairs=0)
    return tuning
