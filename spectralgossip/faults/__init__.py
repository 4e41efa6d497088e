"""What can go wrong with the messages on a network's links."""
