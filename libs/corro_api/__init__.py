"""What the gateway and history both need in order to say the same to a member."""
