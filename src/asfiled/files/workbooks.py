"""Excel workbooks."""

import zipfile
from pathlib import Path

from asfiled.model import limits
from asfiled.model.errors import Error


def check_unpacked_size(path: Path) -> None:
    """Refuses a file that is not an .xlsx workbook, or that unpacks to more than the limit.

    The sizes that an archive declares may be false, so its parts are unpacked, a block at a time, and counted.
    """
    limit = limits.WORKBOOK_BYTES
    too_large = Error(f"{path} unpacks to more than the limit of {limit // 2**20} MiB; save it as CSV")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > limit:
                raise too_large
            # `zipfile` stops at the declared size, and then fails the checksum of a part that holds more.
            if archive.testzip() is not None:
                raise zipfile.BadZipFile
    except OSError as error:
        raise Error(f"cannot read {path}: {error.strerror or error}") from None
    except Error:
        raise
    except Exception:  # a damaged archive fails in as many ways as it has codecs
        raise Error(f"{path} is not an .xlsx workbook, or is damaged or has a password") from None
