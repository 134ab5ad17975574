"""Pages for a browser: the report and the laboratory, and the charts, books and styles that they share.

Python chooses the numbers and the words, and the scripts in static/ draw them. A drawing is an SVG that stretches
to its box, under labels that are HTML and placed in percent, so it fits any screen or paper without being drawn again.
"""
