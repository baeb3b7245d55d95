"""What an agent is: its protocol, its registry, and acting through the shield."""
