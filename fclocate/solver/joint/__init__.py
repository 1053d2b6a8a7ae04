"""Solves several cases of one network together: periods in a row, or futures that share a design.

`method.py` is the way in. Small problems go to `plain.py`, which is one MIP of all the cases.
Larger ones go to the branch and bound of `tree.py`. Its bound is that of `benders.py` if no limit
steers the flows, and otherwise that of `lagrangian.py`.

A *place* is a site, or a source that has a fixed cost. A *stage* has one design: it is a period, or
all the cases together. A *schedule* has the state of each place in each stage: 0 if it is shut, or
else the number of its size, from 1.
"""
