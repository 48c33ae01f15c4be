"""Chapter 5 of M. Boresta's PhD thesis (Sapienza, 2022), run again on the `rome` scenario."""
