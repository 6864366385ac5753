"""Optical links at waveform level. Each is a channel that any scheme can use."""
