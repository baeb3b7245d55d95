"""Scenarios, target motion, the step kernel and the Gymnasium environment."""
