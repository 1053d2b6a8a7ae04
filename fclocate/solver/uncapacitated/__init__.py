"""The uncapacitated problem, in which each point goes to its cheapest open site.

    min  Σ_j f_j y_j + Σ_ij c_ij x_ij    with  Σ_j x_ij = 1,  x_ij ≤ y_j,  y_j in {0, 1}

for points i and sites j; with a count of sites it is the p-median. Benders decomposition
(Fischetti, Ljubić and Sinnl 2017) leaves out x: for any level u_i, point i costs at least
u_i − Σ_j max(0, u_i − c_ij) y_j. `kernels` sum these cuts over groups of points, `master` is the LP
that holds them, `benders` the loop between the two, and `method` branches if y is fractional.
`near_pairs` and `core_mip` take over where many sites open, and `plans` looks for good plans.
`maximal_covering` does both where a unit costs 0 or 1.
"""
