"""Sequential convex programming over the robot's controls, for any stage cost."""
