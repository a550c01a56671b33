"""What calamine leaves out of a workbook, from each format's own parts."""
