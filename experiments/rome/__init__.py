"""How the unpublished numbers of the `rome` scenario are reconstructed."""
