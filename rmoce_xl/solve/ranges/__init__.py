"""How far an answer can move over all the utilities that are allowed."""
