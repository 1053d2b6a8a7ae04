"""Files in, checked tables out. `formats` makes cells of bytes; the rest gives them a meaning.

Nothing here knows of the database.
"""
