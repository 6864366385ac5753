"""Polar codes: construction, encoding and list decoding."""
