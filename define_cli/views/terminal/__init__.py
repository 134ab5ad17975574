"""What the commands print, with one module for each command's output."""
