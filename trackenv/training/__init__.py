"""Training policies with stable-baselines3. It needs the extra `rl`."""
