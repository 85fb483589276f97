"""Lesson 3: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {}
