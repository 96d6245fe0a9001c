"""The ways in which a cohort lies on disk."""
