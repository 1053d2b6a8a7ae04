"""Road distances from a routing server. Nothing here knows of the database."""
