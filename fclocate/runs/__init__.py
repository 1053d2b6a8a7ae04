"""A scenario on a revision: build the problem, solve it here or on workers, check it, store it."""
