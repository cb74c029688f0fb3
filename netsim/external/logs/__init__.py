"""Logs of visits: reading, analysing and exporting them."""
