"""Lesson 18: slips in its exercises, and the claims that none of its cells prints."""

SLIPS = {}
