"""Speed, memory and agreement, beside peers in the same run. See `python -m benchmarks -h`."""
