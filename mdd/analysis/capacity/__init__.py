"""A system's performance: its distribution, and how it meets a demand."""
