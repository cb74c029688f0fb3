"""The layouts that a log may have. The first that recognises a table reads it."""

from netsim.external.logs.formats import (
    ciw,
    event_rows,
    process,
    queueing_tool,
    sacct,
    simmer,
    stages,
    swf,
    technion,
    vidigi,
    visit_rows,
)

FORMATS = tuple(
    module.FORMAT
    for module in (
        *(ciw, simmer, vidigi, sacct, swf, queueing_tool, technion),
        *(process, event_rows, stages, visit_rows),
    )
)
