"""Baselines that came after the paper. They decide none of its claims.

Each is told the sparsity k, and runs on a DFT of any length. The paper's own are in paper/.

l1_fienup   accelerated Fienup with an l1 term
prgamp      phase retrieval by generalised approximate message passing
restarts    random starts for those two, and the polish that all three share
rrr         relaxed reflect-reflect
"""
