"""The contracts of event losses: cells, frequencies, severities and their dependence."""
