"""The capacitated problem: capacities, minimum throughputs, a service share, single sourcing.

    min  Σ_j f_j y_j + Σ_ij c_ij x_ij    with  Σ_j x_ij = 1,  l_j y_j ≤ Σ_i d_i x_ij ≤ s_j y_j

for points i of demand d_i and sites j. A service share limits the demand served from afar. `bound`
relaxes the first rows with Lagrangian multipliers (Cornuéjols, Sridharan and Thizy 1991), and
`method` branches on it. For given sites, x is a `transportation` problem, or under single sourcing
a generalised assignment problem. `plans` looks for good plans meanwhile.
"""
