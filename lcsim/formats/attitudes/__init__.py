"""Histories of attitude, as tables or CCSDS messages."""
