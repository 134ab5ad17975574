"""The report: runs and ensembles as a briefing in one HTML file."""
