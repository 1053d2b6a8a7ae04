"""What a supply network is: the scenario, its rules, the problem and the solution."""
