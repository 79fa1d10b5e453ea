"""How far a model can be trusted: validation, identifiability and the verdict."""
