"""The sentences and tables of a roadmap and of a hedge."""
