"""The exact method: the Benders LP, then branch and bound if it is fractional."""

import numpy as np

from fclocate.arrays import Floats
from fclocate.solution import Effort
from fclocate.solver.backends.interface import Backend
from fclocate.solver.lagrangian.volume import Lagrangian, without_limits
from fclocate.solver.search.allocation import Allocation
from fclocate.solver.search.branch_and_bound import Tactics, Tree, fix_sites
from fclocate.solver.search.incumbent import Incumbent
from fclocate.solver.search.relaxation import Bound, Node
from fclocate.solver.uncapacitated.benders import Benders
from fclocate.solver.uncapacitated.cheapest_site import CheapestSiteAllocator, Cuts

_MOST_DENSE_PAIRS = 4_000_000
_LEADER_SHARE = 8  # the search with the higher bound gets this many times the other's work
_LOCAL_SEARCH_SHARE = 0.1


class UncapacitatedMethod:
    """Solves one problem at scale after scale. Cuts know no fixed cost, so they carry over."""

    def __init__(self, backend: Backend, allocator: CheapestSiteAllocator) -> None:
        self._backend, self._allocator = backend, allocator
        self._cuts: Cuts | None = None
        self._benders: Benders | None = None
        self._trees: list[Tree] = []

    @property
    def effort(self) -> Effort:
        if self._benders is None:
            return Effort()
        nodes = sum(tree.nodes for tree in self._trees)
        return Effort(*self._benders.master.size, nodes, self._benders.iterations)

    def prove(self, incumbent: Incumbent) -> None:
        """Improve the incumbent's plans and bound until they meet or its time is up."""
        self._incumbent, self._benders, self._trees = incumbent, None, []
        self._random, self._local_search_work = np.random.default_rng(0), 0.0
        if incumbent.is_proven:
            return
        sites = incumbent.sites
        everything = Node(sites.required, sites.allowed & (sites.fixed_costs <= incumbent.limit))
        self._benders = Benders(self._backend, self._allocator, incumbent, self._cuts)
        root = self._benders.root(everything)
        self._cuts = self._benders.master.cuts
        if not incumbent.is_proven:
            incumbent.polish(sites.rounded(root.y))
        if not incumbent.is_proven and incumbent.clock.left:
            self._plant_trees(self._benders, root, everything)
            self._search()

    def _plant_trees(self, benders: Benders, root: Bound, everything: Node) -> None:
        incumbent = self._incumbent
        node, floor = fix_sites(root, everything, incumbent.cutoff)
        tactics = Tactics(self._look_for_plans, self._is_hopeless)
        self._trees = [Tree(benders, incumbent, tactics, floor)]
        kept = node.allowed | incumbent.plan
        if 0 < kept.sum() * self._allocator.point_count <= _MOST_DENSE_PAIRS:
            costs = self._allocator.dense(kept), incumbent.sites.fixed_costs[kept]
            incumbent.whole_costs = incumbent.goal.count == 1 and all(
                (np.rint(values) == values).all() for values in costs
            )
            lagrangian = Lagrangian(incumbent, kept, without_limits(*costs))
            self._trees.append(Tree(lagrangian, incumbent, tactics, floor))
        for tree in self._trees:
            tree.add(incumbent.bound, node)

    def _search(self) -> None:
        """Race the trees. The LP's is exact at ties; the Lagrangian's is far faster by the node."""
        while self._incumbent.clock.left:
            leader = max(reversed(self._trees), key=lambda tree: tree.bound)
            self._incumbent.raise_bound(leader.bound)
            if any(tree.is_done for tree in self._trees):
                return
            min(
                self._trees, key=lambda tree: tree.work / (_LEADER_SHARE if tree is leader else 1)
            ).step()

    def _is_hopeless(self, node: Node) -> bool:
        incumbent, allocator = self._incumbent, self._allocator
        if not incumbent.found:
            return not allocator.could_serve(node.opened, node.allowed, incumbent.sites.most)
        if incumbent.goal.count == 1 or node.opened.sum() <= incumbent.sites.least:
            return False
        # A site that is idle now stays so, whatever else opens.
        idle = allocator.idle(node.opened, Allocation(0.0, 0.0))
        return bool((idle & ~incumbent.sites.required).any())

    def _look_for_plans(self, y: Floats, _: float) -> None:
        if self._local_search_work <= _LOCAL_SEARCH_SHARE * sum(t.work for t in self._trees):
            pairs = self._allocator.site_count * self._allocator.point_count
            self._local_search_work += 300 + pairs / 100
            chance = self._random.random(len(y))
            # Now the node's own plan, now the best one with part of it drawn anew from the node.
            redrawn = self._random.random(len(y)) < self._random.choice([0.2, 0.5, 1.0])
            self._incumbent.polish(np.where(redrawn, y > chance, self._incumbent.plan))
