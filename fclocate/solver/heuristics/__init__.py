"""Ways to find good plans. They prove nothing."""
