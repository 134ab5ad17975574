"""Many runs of one scenario: where they are executed, and what became of each."""
