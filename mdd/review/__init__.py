"""What a report says of a model: which analyses it runs, and for how long."""
