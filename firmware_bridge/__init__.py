"""Bytes to samples and back: board protocols, drivers and a simulator. Internal."""
