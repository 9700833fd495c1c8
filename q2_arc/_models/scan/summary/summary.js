/* The start of a scan's summary, whose own sections need no script. */
"use strict";

start(showFoldChanges);
