"""Datasets, networks, fitting, quantizing and evaluation. Internal."""
