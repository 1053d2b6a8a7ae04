"""The exact method: the Benders LP, and where that leaves a gap, a search."""

import numpy as np

from fclocate.model import Effort
from fclocate.solver.backend import Backend
from fclocate.solver.benders import Benders
from fclocate.solver.incumbent import Incumbent, rounded
from fclocate.solver.lagrangian import Lagrangian
from fclocate.solver.relaxation import Bound
from fclocate.solver.transport import Cuts
from fclocate.solver.tree import Tree, fix_sites

_MOST_DENSE_PAIRS = 4_000_000
_LEADER_SHARE = 8  # the search with the higher bound gets this many times the other's work


class Exact:
    """Solves one problem at scale after scale. Cuts know no fixed cost, so they carry over."""

    def __init__(self, backend: Backend) -> None:
        self._backend = backend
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
        """Improve the incumbent's plan and bound until they meet or its time is up."""
        self._benders, self._trees = None, []
        if incumbent.is_proven:
            return
        self._benders = Benders(self._backend, incumbent, self._cuts)
        root = self._benders.root()
        self._cuts = self._benders.master.cuts
        if not incumbent.is_proven:
            incumbent.polish(rounded(root.y))
        if not incumbent.is_proven and incumbent.clock.left:
            self._plant_trees(self._benders, incumbent, root)
            self._search(incumbent)

    def _plant_trees(self, benders: Benders, incumbent: Incumbent, root: Bound) -> None:
        affordable = incumbent.fixed_costs <= incumbent.cost
        opened, allowed, floor = fix_sites(
            root, np.zeros_like(affordable), affordable, incumbent.cutoff
        )
        self._trees = [Tree(benders, incumbent, floor)]
        kept = allowed | incumbent.plan
        if kept.sum() * incumbent.transport.point_count <= _MOST_DENSE_PAIRS:
            lagrangian = Lagrangian(incumbent, kept)
            incumbent.whole_costs = lagrangian.has_whole_costs()
            self._trees.append(Tree(lagrangian, incumbent, floor))
        for tree in self._trees:
            tree.add(incumbent.bound, opened, allowed)

    def _search(self, incumbent: Incumbent) -> None:
        """Race the trees. The LP's is exact at ties; the Lagrangian's is far faster by the node."""
        while incumbent.clock.left:
            leader = max(reversed(self._trees), key=lambda tree: tree.bound)
            incumbent.raise_bound(leader.bound)
            if incumbent.is_proven:
                return
            min(
                self._trees, key=lambda tree: tree.work / (_LEADER_SHARE if tree is leader else 1)
            ).step()
