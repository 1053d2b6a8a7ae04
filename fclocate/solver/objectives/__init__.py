"""Objectives other than cost, each solved as two problems of cost: first itself, then its ties.

Maximal covering (Church and ReVelle 1974) is a p-median in which a unit costs 1 beyond the service
distance and 0 within it. The fewest sites are the cheapest when each costs 1 and freight nothing.
"""
