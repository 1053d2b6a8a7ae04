"""Shipments and order lines: millions of rows about far fewer places."""
