"""Questions asked of runs: checks, differences, uncertainty, goals and explanations."""
