"""The experiments of the four papers, under their protocols and subject-wise. Internal."""
