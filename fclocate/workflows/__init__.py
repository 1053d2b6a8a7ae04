"""One function for each use of fclocate. They own the transactions; `api` lists the public ones."""
