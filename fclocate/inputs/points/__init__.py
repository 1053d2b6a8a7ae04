"""Reads stores, candidates and sources: a row for each point."""
