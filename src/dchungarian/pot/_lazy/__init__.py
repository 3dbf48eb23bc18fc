"""Distance matrices of arrays and tensors: plain, or kept as a formula until entries are needed."""
