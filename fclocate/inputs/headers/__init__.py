"""What a column's header means: whose it is, which role it plays, and in what unit."""
