"""A scenario's own industries, from an input-output table or from tables of coefficients and values.

From a table of flows, a coefficient is the flow over the user's output. Productivity is the wage rate times output
over wages, so that wage costs are the table's. Published tables are untidy, and are read as follows:

- Codes beside names, and a prefix on one side only (CPA_A01 and A01), are matched. The code is the industry's name.
  An industry called c or g, whose price would be the model's own p_c or p_g, is named c_industry or g_industry.
- Dashes and blanks are zero, with a note. Marks for "not available" are zero, with a warning.
- A product without output is left out, as is one that has under 1e-5 of all output and uses it up itself.
- An industry without wages is kept, with a wage cost of 1e-12 per unit.
- Outputs that exceed the table's total show an overlap that was not found. That is refused above 1%, and else warned
  of. A shortfall of over 1% gets a warning too, or a note if products were left out on request.
- A negative flow, as the BEA has for scrap, is used with a warning. The run keeps its meaning unless a coefficient or
  share is below -0.1.

With coefficients and values, shares that miss 1 only by their rounding are rescaled. A missing value is refused, unless
the industries have the three shipped names, for which the teaching values stand in. The mark-up is then the teaching
value, with a warning if that moves consumer prices by more than 5%. Prices are positive only if the coefficients'
largest eigenvalue is under 1 / (1 + mu).
"""
