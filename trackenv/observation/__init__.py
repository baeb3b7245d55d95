"""What an agent observes: the entries of an observation, their spaces, and flat features."""
