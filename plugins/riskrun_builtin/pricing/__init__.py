"""The value of instruments, today and on paths: curves, cash flows, formulas and netting."""
