"""Names the formats that are not read, by their first bytes."""

import re

from uspjob.formats.words.tables import listed_formats

_PACKED = {
    rb"\x1f\x8b": "gzip",
    rb"PK\x03\x04": "zip",
    rb"BZh": "bzip2",
    rb"\xfd7zXZ": "xz",
    rb"\x28\xb5\x2f\xfd": "zstd",
}
_OTHERS = {
    rb"\d{6}[DRQM][ \0]|MS\x03": "miniSEED",
    rb"\d{6}V ": "SEED",
    rb"\x89HDF": "HDF5 or NetCDF 4",
    rb"CDF[\x01\x02\x05]": "NetCDF",
    rb"VBS\0": "ZGY",
    rb"HueDataStore": "VDS",
    rb"\x93NUMPY": "a numpy array, which only -VT takes",
    rb"MATLAB \d": "a MATLAB file",
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*": "a picture",
    rb".{257}ustar": "a tar archive",
    rb"version https://git-lfs": "a Git LFS pointer, whose data has not been fetched",
    rb"(#[^\n]*\n|\s)*~V": "a LAS well log",
    rb"(?=[^\0]*\bn1=)[^\0]*\bin=": "a header of Madagascar or SEPlib",
    rb".{304}(\0\0\0[\6\7]|[\6\7]\0\0\0)(?=.*-12345)": "SAC",
}


def other_format(start: bytes) -> str:
    """What to say of a file that is not read; nothing if it is not known."""
    for mark, packer in _PACKED.items():
        if re.match(mark, start):
            return f"it is compressed with {packer}; unpack it, or pipe it in unpacked"
    names = (name for mark, name in _OTHERS.items() if re.match(mark, start, re.DOTALL))
    return next((f"it is {name}; {listed_formats('and')} are read" for name in names), "")
