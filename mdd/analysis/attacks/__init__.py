"""Attacks by any measure, within an attacker's limits; and where they can be stopped."""
