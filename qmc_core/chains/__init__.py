"""Array-RQMC for Markov chains."""
