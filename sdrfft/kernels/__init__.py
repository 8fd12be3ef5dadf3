"""The C twins of the integer model, and the choice between them."""
