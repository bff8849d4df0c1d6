"""What a file's name says about it. Only its first bytes can show that it holds reports."""

import re

JOURNAL_SUFFIX = ".open"

_PROMISES_AVRO = re.compile(r"\.avro(\.(gz|bz2|xz|zst|lz4|snappy|zip))?$", re.IGNORECASE)
# Hadoop and Spark, Hive, Beam, Kafka Connect, and Hadoop's S3 committer, in that order.
_WORK_FOLDER = re.compile(r"_temporary|_(task_)?tmp\..*|beam-temp-.*|\+tmp|__magic.*")
_WORK_FILE = re.compile(
    r"""
    ^_tmp\.
    | \.(tmp|temp|in-?progress|pending)([\W_\d]|$)  # a writer may add its own id after these
    | [._](tmp|gstmp|_copying_)$
    | \.(part|partial|filepart|incomplete|crdownload|download|uploading|open)$
    """,
    re.IGNORECASE | re.VERBOSE,
)


def promises_avro(name: str) -> bool:
    """If such a file is no Avro container, it is damaged. That includes `reports.avro.gz`."""
    return _PROMISES_AVRO.search(name) is not None


def is_journal(path: str) -> bool:
    return path.endswith(JOURNAL_SUFFIX) and path.lower().endswith(f".avro{JOURNAL_SUFFIX}")


def is_in_progress(path: str) -> bool:
    """Whether the path marks a file that its writer will rename once it is whole."""
    *folders, name = path.split("/")
    if any(map(_WORK_FOLDER.fullmatch, folders)):
        return True
    return not (promises_avro(name) or is_journal(name)) and _WORK_FILE.search(name) is not None
