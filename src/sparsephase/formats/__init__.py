"""Turn files into measurements, and results into files. Nothing here solves or draws.

A file is read in two stages. A decoder turns its bytes into a `Table` of numbers, and another
module works out what those numbers mean. Each stage adds notes that tell the user what it assumed.

Start with these:

- `reading`: the entry points, `read` and `convert`, and the readers of the three commands.
- `flags`: `Reading`, which holds what the user says about a file.
- `contents`: the types that the stages pass to each other.
- `decoders/`: from bytes to a `Table`, with a module for each family of formats.
- `columns`: which column of a table is the coordinate, the value or the error.

From a table to the input of a solver:

- `correlations`: an autocorrelation, for `recover`.
- `spectra`: a spectrum, for `recover`; and the conversion to power, which `locate` uses too.
- `bin_order` and `half_spectra`: the order of a spectrum's bins, and the length of its DFT.
- `patterns`: a spectrum, a waveform or an autocorrelation, for `locate`.
- `distance_lists`: distances, for `turnpike` and `locate`.

A crystal's files are read into `Contents`, and not into a table:

- `reflection_files`: finds the files that belong together, and combines them.
- `shelx`, `shelx_hkl` and `cif_and_mtz`: the readers of the single formats.

Output:

- `writing`: signals, sources and simulated data, as CSV or .npy.
- `structure_files` and `shelx_results`: a solved crystal structure.
- `files`: atomic writes, text encodings and checks of paths, for the whole package.
"""
