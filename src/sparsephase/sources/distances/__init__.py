"""Points on a line or a loop, from their distances with errors.

In reading order:

    find_points         the whole flow: which route a list takes, and the result
    listing             the list in working form, and least squares on points that are nearly right
    point_starts        routes straight from the list: for a few points, and from the ends of a line
    peeling             points on a line one by one, if the errors are small
    partners            the pairing of distances with entries, if some are missing or false
    distance_spectrum   the list as a power spectrum, for the search, and the repair of its points
    points_verdict      whether points have the listed distances, and whether others do too

Words that these modules share:

    entry       one distance of the list, as opposed to the predicted distance of a pair of points
    complete    a list with exactly as many entries as its k points call for
    by rank     the shortest predicted distance is paired with the shortest entry, and so on
    error       the standard deviation of an entry, as the user stated it; None if unknown
    deviation   the same, as a fit estimates it
    mean gap    the span over the number of entries. Errors near it blur the order of the entries
"""
