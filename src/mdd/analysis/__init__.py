"""One file for each question, from a compiled problem to a frozen result."""
