"""What exists only so that policy files and batch folders of format 1, for the paper's plant, keep their meaning."""
