"""Tables of numbers in text files, as people and spreadsheets save them. A `TableKind` says which columns to expect.

Nothing here imports numpy, since a job's check reads titles too.
"""
