"""Bytes and text: containers, encodings, tables, limits and atomic writes."""
