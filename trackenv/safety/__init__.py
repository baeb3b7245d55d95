"""What keeps a robot safe: one way to stop, the constraints on it, and the shield."""
