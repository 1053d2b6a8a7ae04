"""Frames in; pages, figures and files out. Nothing here knows of the database."""
