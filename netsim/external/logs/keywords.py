"""The keywords that say how a log is to be read, as the public functions describe them."""

LOG_KEYWORDS = {
    "visits": "path, pandas.DataFrame or list: A text file, a workbook or a Parquet file; a"
    " DataFrame; or a list of dicts, tuples or Ciw's records. It has a row for "
    "each visit or for each event, in any order.",
    "servers": "mapping, list or int, optional: The number of servers at each node, or at "
    'all. In place of a number, a schedule such as ``[["8:00", 3], ["12:00", '
    "5]]`` or a ``ciw.Schedule``. Those left out are inferred.",
    "columns": "mapping, optional: The log's own name for each column that is not guessed "
    'rightly, as in ``{"customer": "patient", "class": "priority"}``. None says '
    "that there is no such column.",
    "unit": "str, optional: What timestamps are measured in: `milliseconds`, `seconds` (the "
    "default), `minutes`, `hours` or `days`.",
    "duration_unit": "str, optional: The unit of waits and services that are given as numbers "
    "beside timestamps.",
    "encoding": "str, optional: The file's code page, if it is not detected rightly.",
    "decimal": "str, optional: A point or a comma, if the file leaves that open.",
    "date_order": "str, optional: `dmy`, `mdy` or `ymd`, if the file leaves that open.",
    "sheet": "str, optional: The sheet of a workbook. The default is the one that has a "
    "log's columns.",
    "gave_up": "str or list of str, optional: The outcomes that mean that a customer left "
    "unserved, if they are not the usual words.",
    "skip_bad_rows": "bool: Whether to leave out a few impossible rows, and count them, in place "
    "of refusing the log.",
    "regime": "str, optional: `steady`, `periodic`, or `finite` for separate days or runs. "
    "By default it is found.",
    "period": "str or float, optional: `day`, `week`, or the time after which the system repeats.",
    "hours": "str or pair, optional: When each day opens and closes, as in "
    '``"8:00-17:30"`` or ``(0, 480)``.',
}
