"""Bytes in, cells out. To add a format, write its reader here and recognise it in `detection`."""
