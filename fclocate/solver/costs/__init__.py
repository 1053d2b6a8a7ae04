"""The cost of serving a point from a site, computed as it is needed."""
