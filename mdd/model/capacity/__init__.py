"""Performance through series, parallel and flow gates: what it can be, and its plan."""
