"""The towns and outlines of the world that ship with the package."""
