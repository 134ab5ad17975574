"""Pages for a browser, with their charts and Sankey diagrams."""
