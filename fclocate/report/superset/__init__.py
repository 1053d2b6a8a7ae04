"""A dashboard on the views, as a bundle that Superset imports. Superset is not needed."""
