"""Turns stored facts into the sentences and tables that the terminal, page and figure show."""
