"""What differs between runs, and which policy it is due to."""
