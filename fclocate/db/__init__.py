"""The server, its migrations, and the one connection through which all SQL runs."""
