"""GEM: the flexible framework of Ozerov, Vincent and Bimbot 2012, as parts that combine."""
