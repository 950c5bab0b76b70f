"""Forced alignment of a known text with the CTC matrices of pages."""
