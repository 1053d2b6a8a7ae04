"""The tables of a supply chain that have no positions, and name other inputs' ids."""
