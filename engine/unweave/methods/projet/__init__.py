"""PROJET: projection-based demixing, after FitzGerald, Liutkus and Badeau 2016."""
