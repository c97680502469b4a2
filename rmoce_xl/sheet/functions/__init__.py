"""The worksheet functions. Saved workbooks rely on their names and argument positions."""
