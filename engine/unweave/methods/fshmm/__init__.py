"""The factorial scaled hidden Markov model of Ozerov, Févotte and Charbit 2009."""
