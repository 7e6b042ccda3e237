"""Entries and files on their way in: checked, merged with the stored rows, and written with a mark."""
