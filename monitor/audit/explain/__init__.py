"""A wrong step in; its sentence, evidence and reproduction out. It alone knows the wording."""
