"""Gymnasium's env, the vector env, their wrappers and the stable-baselines3 adapter."""
