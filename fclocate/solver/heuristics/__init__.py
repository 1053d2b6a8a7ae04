"""Compiled local searches, which each method's `plans` puts to work. They prove nothing."""
