"""A model's graphs, with a description of every step before and after them."""
