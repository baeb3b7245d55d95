"""ROS: a follower node, a simulated robot, and the replay of bags."""
