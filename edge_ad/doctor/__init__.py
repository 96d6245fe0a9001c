"""Checking a computer and its board before a screening. Internal."""
