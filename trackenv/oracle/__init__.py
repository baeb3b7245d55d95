"""The agent `oracle`, which plans by rollouts in the simulator itself."""
