"""What is stored about a dataset: its revisions, placements, clusters and density classes."""
