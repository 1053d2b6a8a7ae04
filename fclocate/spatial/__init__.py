"""Ways to group stores. Nothing here knows of the database."""
