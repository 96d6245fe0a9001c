"""Boards as recordings, and recordings for the simulator to play."""
