"""What the agents are built on."""
