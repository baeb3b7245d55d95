"""The truth: target motion, the simulated sensor and the step kernel."""
