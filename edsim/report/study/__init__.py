"""A study's page. Python decides what is said and where it is drawn; templates lay it out."""
