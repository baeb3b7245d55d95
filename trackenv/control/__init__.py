"""What an agent is: its protocol, its names, and what it observes."""
