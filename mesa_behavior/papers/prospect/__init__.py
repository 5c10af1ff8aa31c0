"""Dong and Zhao."""
