"""The posterior of a sparse signal under white noise, by Gibbs sampling.

finishing    when `recover` samples, and the sparse answer that it takes from the draws
ensemble     runs chains from several starts, weighs them, and says whether they converged
chain        one chain, and the line on which it runs
sweep        the compiled sweep, with its equations. Only this module loads Numba.
"""
