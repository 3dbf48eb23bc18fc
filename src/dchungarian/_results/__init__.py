"""What the public interfaces return, how it is drawn, and what keeps its pickles readable."""
