"""Certified bounds for a module that is too large for its diagram: two smaller diagrams, between
which it surely lies. This is subsetting and supersetting (after Ravi and Somenzi, 1995), guided by
what each cut would change in the probability of the top.
"""
