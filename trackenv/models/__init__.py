"""How the robot and the target move, and what the sensor reads, with the Jacobians."""
