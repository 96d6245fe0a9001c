"""The store of past visits."""
