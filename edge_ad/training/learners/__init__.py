"""The networks and other classifiers that a recipe can name."""
