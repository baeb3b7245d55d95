"""Agents: the BPOD planner and the baselines. `trackenv.make_agent` finds them by name."""
