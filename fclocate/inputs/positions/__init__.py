"""Positions: from cells or shapes to degrees, and the checks that they are where they belong."""
