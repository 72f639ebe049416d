"""Time-domain variational EM, after Leglaive, Badeau and Richard 2017."""
