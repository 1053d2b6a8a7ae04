"""Questions that take many solves: ranges of scale, forced sites and regrets."""
