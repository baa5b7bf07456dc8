"""SEG-D, which exploration recorders write. Its demultiplexed forms are read, and get SEG-Y headers.

A file is records, perhaps after a storage label. A record is a general header, a descriptor for each set of like
channels, headers of the maker's own, the traces of each set, and perhaps a trailer. Most small numbers are packed
decimals; a field of all ones says that the number is binary, and lies elsewhere.
"""
