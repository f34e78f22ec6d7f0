"""The search on lags, that is, on the autocorrelation of a signal on a line.

auto               the default method, which tries several routes from the cheapest on
pursuit            the main route, which solves the signal from both ends inwards
pursuit_seeds      its estimates of noise and density, and its first guesses
message_passing    grows a first guess into a rough signal
refinement         turns a rough signal into a least-squares fit of significant spikes
spike_errors       the errors of fitted values, and the map of spikes that are missing
stopping           asks the verdict whether an estimate explains the lags
"""
