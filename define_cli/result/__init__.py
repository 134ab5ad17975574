"""Runs as data: the result type, and the files that hold one."""
