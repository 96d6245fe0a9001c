"""The experiments of the four papers, under their protocols and by person. Internal."""
