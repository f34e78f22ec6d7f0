"""The verdict. Nothing outside this folder sets a status.

judge        picks the answer, and asks for an objection and then for a doubt
criterion    ranks candidates, and tells a fit from chance
noise        compares a misfit with evidence of the noise
errors       error bars, probabilities, the detection limit and the expected error
rivals       other signals that an answer's own structure implies
readings     the doubts of a file's reader, and the verdict on a list of distances
reasons      the reasons for each status
wording      the `Result` and its message
"""
