"""Bundles, int8 inference, voting and verdicts. Internal."""
