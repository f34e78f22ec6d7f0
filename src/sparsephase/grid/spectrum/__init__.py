"""The search on a power spectrum, where bins can be missing and distances can wrap around.

routes            the order in which the routes are tried
circle_search     finds rough spikes on a circle or a torus
small_grids       tries many supports at once, on a grid of a few points
extended_image    finds a rough image that is positive but not sparse
bins              takes a rough signal to candidates, despite outliers and a background
refinement        refits, prunes and adds spikes
other_fits        looks for a sparser or closer fit before an answer is believed
halves            one of those: the even and the odd bins may have found different shifts
twins             looks for a second support with the same distances around the circle
refit_of_lags     applies these fits to an answer from lags whose noise is not white
"""
