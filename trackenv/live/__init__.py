"""The filter and an agent on a real robot, with no env."""
