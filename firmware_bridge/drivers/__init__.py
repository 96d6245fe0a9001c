"""Talking to boards and streams."""
