"""Plants as the rows of a spreadsheet."""
