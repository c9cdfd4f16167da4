"""Small random cases over every feature, each solved by gridfront and globally by SCIP."""
