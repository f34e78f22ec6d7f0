"""`solve_crystal`: from a crystal's measured intensities to its refined atoms and space group.

The steps, in reading order:

find_structure     the entry point, which runs restarts until one gives a solution
normalisation      merges and normalises the reflections
phasing            searches for their phases, without symmetry
symmetry           lists the space groups that those phases obey, each with its origin
group_choice       builds a model in each of those groups, and keeps the best
completion         builds one model: picks peaks, refines them, and adds or drops atoms
refinement         the least squares that `completion` calls
elements           gives each atom its element, with the bond tables of `chemistry`
structure_verdict  decides whether a model is a solution, and ranks models
finishing          refines extinction, with the formulas of `extinction`, and adds the last atoms
hand               chooses between the model and its mirror image
structure          the result

What the steps share:

atoms              the model's atoms, as arrays
maps               Fourier maps and their peaks
sites              symmetry images and neighbours of points in a cell
scattering         form factors

`molecules` is no part of the solver: it simulates crystals to try it on.

Words and symbols that recur:

given cell         the user's unit cell. Atoms have fractional coordinates in it.
primitive cell     the reduced cell of the same lattice. Maps and the phase search use it.
axes               a 3 by 3 matrix whose columns are a cell's edges, in ångström
s2                 1/d² of a reflection with the spacing d, in Å⁻²
E                  a normalised amplitude, whose mean square is about 1 at every resolution
U                  an atom's displacement tensor on Cartesian axes, in Å²
share              an atom's scattering, as a multiple of that of a whole atom of its element
order              of a site: the number of symmetry operations that leave it in place
"""
