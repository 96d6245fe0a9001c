"""Bytes to samples and back, with no input or output."""
