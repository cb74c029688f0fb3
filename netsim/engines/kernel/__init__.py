"""The compiled event loop, with one feature to a file. `CompiledNetwork` owns its arrays.

Indices are cast to unsigned where that matters, since it skips the test for a negative one.
"""
