"""Showing a screening as it runs."""
