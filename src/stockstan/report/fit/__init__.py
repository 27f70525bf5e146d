"""The page of one fit. Each file holds a topic's text and its plots."""
