"""Screenings whose results are kept: a live visit, a batch of files, and the store."""
