"""What the commands share: options, their spelling, and the printing of warnings."""
