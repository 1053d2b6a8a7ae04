"""One file for each command, under its name. Its functions own the transactions."""
