"""The public verbs: they take paths and typed values, and join the layers below."""
