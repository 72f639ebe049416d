"""Separation methods, none of which imports another, and the recipes that chain them."""
