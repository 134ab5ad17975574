"""What is checked of a run: its accounts, its ranges, and why it broke down."""
