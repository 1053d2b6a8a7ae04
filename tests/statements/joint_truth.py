"""The best designs for several periods or futures, from one MIP that joins those of `Truth`."""

import itertools

from tables import IDS
from truth import INF, PRICES, Model, Plan

CHANGES = "opening_cost", "closing_cost", "max_changes"


def design_today(truth):
    """Return today's sites with their stated or assumed sizes and sources, or None."""
    loaded = truth.without(truth.flags.keys() - PRICES, ("max_km", "min_throughput"))
    is_named = bool(truth.named)
    return loaded.best(
        truth.existing, sizes=truth.stated, as_named=is_named, by_direct_rate=is_named
    )


def held_cost(truth, design):
    """Return the cost of a design with its best flows, or None if it cannot keep the limits."""
    plan = truth.best(design.sizes, like=design)
    return plan and truth.figures(plan).total_cost


def weighted(weights, costs):
    if None in costs:
        return None
    return sum(weight * cost for weight, cost in zip(weights, costs, strict=True))


def size_rank(truth, site, size):
    row = truth.sizes[site][size]
    return row.get("capacity", INF), row.get("fixed_cost", 0)


class Joined:
    """Several cases in one MIP, in which a column's name starts with the number of its case."""

    def __init__(self, truths, weights):
        self.truths, self.weights = truths, weights
        self._knots = [
            {site: {0, one.total / 8, one.total / 3, one.total} for site in IDS} for one in truths
        ]

    def best(self, *links):
        """Return the best plan of each case, or None. Each link adds rows, and may return an aim.

        The chords of the stock are cut as in `Truth.best`.
        """
        while True:
            self._build()
            aims = [aim for link in links if (aim := link(self))]
            if not (values := self.model.solve(aims)):
                return None
            plans = [self._plan(number, values) for number in range(len(self.truths))]
            if not self._cut_chords(plans):
                return plans

    def _build(self):
        self.model, self.costs = Model(), []
        for number, truth in enumerate(self.truths):
            own, _ = truth.model_on_chords(self._knots[number])
            self.costs.append({(number, name): cost for name, (cost, *_) in own.columns.items()})
            for name, (cost, *kind) in own.columns.items():
                self.model.column((number, name), self.weights[number] * cost, *kind)
            for row, least, most in own.rows:
                self.model.row({(number, name): row[name] for name in row}, least, most)

    def _plan(self, number, values):
        truth = self.truths[number]
        own = {name[1]: value for name, value in values.items() if name[0] == number}
        paid = {source for source in self.sources if own[source] > 0.5}
        return truth.plan_of(own, Plan({}, {}, paid))

    def _cut_chords(self, plans):
        """Add the plans' loads to the knots, and return whether any was new."""
        is_cut = False
        for truth, knots, plan in zip(self.truths, self._knots, plans, strict=True):
            for site in IDS if "stock_cost" in truth.flags else ():
                if min(abs(knot - plan.sent(site)) for knot in knots[site]) > 1e-3:
                    knots[site].add(plan.sent(site))
                    is_cut = True
        return is_cut

    @property
    def sources(self):
        return sorted({row["id"] for row in self.truths[0].offers if row.get("fixed_cost")})

    def sizes(self, site):
        return [("size", site, size) for size in self.truths[0].sizes[site]]

    @property
    def steps(self):
        return itertools.pairwise(range(len(self.truths)))


def one_design(joined):
    for before, after in joined.steps:
        for name in [*joined.sources, *(size for site in IDS for size in joined.sizes(site))]:
            joined.model.row({(before, name): 1, (after, name): -1}, 0, 0)


def least_worst_regret(own_costs):
    def link(joined):
        worst = "worst", "regret"
        joined.model.column(worst, most=INF)
        for truth, costs, own in zip(joined.truths, joined.costs, own_costs, strict=True):
            # A truth's MIP leaves out what it would cost to close every one of today's sites.
            left_out = len(truth.existing) * truth.flags.get("closing_cost", 0)
            joined.model.row(costs | {worst: -1}, -INF, own - left_out)
        return {worst: 1}

    return link


def later_changes(flags):
    """Price and count the changes after the first period, whose own truth has those from today."""

    def link(joined):
        model = joined.model
        for before, after in joined.steps:
            for site in IDS:
                changed = "changed", after, site
                model.column(changed)
                for kind, sign in ("opening_cost", 1), ("closing_cost", -1):
                    paid = kind, after, site
                    model.column(paid, joined.weights[after] * flags.get(kind, 0))
                    model.row({paid: 1, (after, site): -sign, (before, site): sign}, 0, INF)
                    for size in joined.sizes(site):
                        model.row({changed: 1, (after, size): -sign, (before, size): sign}, 0, INF)
            changes = {("changed", after, site): 1 for site in IDS}
            model.row(changes, 0, flags.get("max_changes", INF))

    return link


def nothing_closes(today):
    def link(joined):
        truth, model = joined.truths[0], joined.model

        def at_least(number, site, size):
            least = size_rank(truth, site, size)
            larger = (one for one in joined.sizes(site) if size_rank(truth, *one[1:]) >= least)
            return {(number, one): 1 for one in larger}

        for site, size in today.sizes.items():
            model.row(at_least(0, site, size), 1, 1)
        for source in today.paid:
            model.row({(0, source): 1}, 1, 1)
        for before, after in joined.steps:
            for source in joined.sources:
                model.row({(after, source): 1, (before, source): -1}, 0, INF)
            for size in (size for site in IDS for size in joined.sizes(site)):
                model.row(at_least(after, *size[1:]) | {(before, size): -1}, 0, INF)

    return link
