"""The parts of the PyTorch loss: its arguments, the solve, and the sums that autograd follows."""
