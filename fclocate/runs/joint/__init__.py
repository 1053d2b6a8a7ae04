"""Roadmaps and hedges: several cases of one network, solved together and stored as runs."""
