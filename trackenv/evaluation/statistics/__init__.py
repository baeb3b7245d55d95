"""Confidence intervals for each agent, and significance tests between agents."""
