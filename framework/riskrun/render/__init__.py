"""Tables and charts, drawn for a terminal, a spreadsheet or a page."""
