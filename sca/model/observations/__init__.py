"""What is observed of the fish. Each kind of observation keeps all that concerns it in its own file or folder.

`kind.py` is the interface, and `registry.py` lists the kinds. To add one:

1. Give it a settings class and a field in `sca.stock`.
2. Write one file here, with
   - a record of its data, and three kernels that predict them, score them and take the adjoint;
   - a function that assembles the record from the stock;
   - a subclass of `NormalFit`, or of `SeriesFit` or `ComponentFit` if its errors are not normal;
   - `KIND = Kind(name, Stage(...), that subclass)`.
3. Add its line to `OPTIONAL_KINDS` in `registry.py`.

A `NormalFit` needs nothing in `sca.report`. Its fit and its residuals are drawn as "other_series" and
"other_residuals", under the `title` and in the `unit` of its `Kind`.
"""
