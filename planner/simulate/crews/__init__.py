"""Who repairs what, and when."""
