"""Tables of unit costs or distances, from site to store."""
