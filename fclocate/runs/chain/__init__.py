"""What a run needs for a supply chain: its tables, its problem, its storing and its causes."""
