"""`bpod-particle` for a robot with perception: among walls that it has found, and people."""
