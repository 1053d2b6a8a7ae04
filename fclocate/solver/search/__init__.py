"""What every method shares: the best plans so far, and branch and bound on the sites."""
