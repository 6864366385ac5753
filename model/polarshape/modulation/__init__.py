"""Labelings, the mapper and the demappers."""
