"""Results out: terminal text, files, plots and the report."""
