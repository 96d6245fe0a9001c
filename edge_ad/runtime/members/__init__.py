"""A model's members, and the int8 classifiers that they run."""
