"""Tables as people and publishers save them: cells, yearly series and industries.

The reader asks rather than guesses. These are its finer rules:

- Rows with different labels are never joined. The one exception is a header that is not known to name series, such as
  "phase": labels that follow each other in time then give one path, and a warning.
- "1,234" is read by the decimal mark of the table's other numbers. If none shows it, a point is the mark beside commas
  and tabs, and a comma beside semicolons. Anything else is ambiguous, and refused.
- A cell such as "4%" is 0.04 whatever the header says. A unit in a series' own header or column settles what titles
  and notes leave in doubt.
- A table that calls its values deviations is refused without `by`. It only gets a warning if the target is a
  temperature, if it is spliced by difference, or if a later shock on the same target may add the baseline.
- A unit is not converted if a later shock on the same target already scales by about that factor.
"""
