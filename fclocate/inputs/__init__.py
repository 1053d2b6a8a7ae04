"""Files in, checked tables out. Nothing here knows of the database."""
