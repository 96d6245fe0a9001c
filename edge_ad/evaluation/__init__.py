"""Scoring models on people whom they have not seen. Internal."""
