"""Cohorts as people and files. Internal, and free of TensorFlow."""
