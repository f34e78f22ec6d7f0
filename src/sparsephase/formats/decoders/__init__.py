"""Turn a file's bytes into a `Table` of numbers, whatever the numbers mean.

- `opening`: the entry point, `decode_file`. It picks one of the decoders below by content.
- `containers`: what the binary decoders share, and NumPy's .npy and .npz.
- `text`: plain text, CSV and TSV.
- `dialect`: finds the separator, the decimal mark and the header of a text.
- `workbook`: Excel's .xlsx, which is handed to `text`.
- `matlab`: MATLAB up to version 7.
- `hdf5`: HDF5, with NeXus, CXI and MATLAB 7.3.
- `fits`: FITS and OIFITS.
- `media`: TIFF, PNG, JPEG and WAV.
"""
