"""Finding what would make a score on a cohort misleading."""
