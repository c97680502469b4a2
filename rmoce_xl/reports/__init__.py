"""The templates, and filling them with a question put to a data file."""
