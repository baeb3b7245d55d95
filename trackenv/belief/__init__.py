"""Gaussian beliefs: the EKF, control estimation, and the probability of detection."""
