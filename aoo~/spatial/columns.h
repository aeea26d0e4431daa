/* The columns of a layout, and the header line that may name them in any order. */
#pragma once

#include "spatial/table.h"

enum column {
    COLUMN_AZIMUTH,
    COLUMN_ELEVATION,
    COLUMN_DISTANCE,
    COLUMN_GAIN,
    COLUMN_DELAY,
    COLUMN_NUMBER,  /* of the speaker, or else a label */
    COLUMN_LABEL,   /* for the reader alone. It and the number may come more than once. */
    COLUMN_UNKNOWN, /* harmless while it holds no numbers */
};

enum { VALUE_COLUMNS = COLUMN_NUMBER };

struct column_kind {
    const char *name, *unit;
    double least, most;
    const char *names, *units; /* the spellings in a header, each between spaces */
};

extern const struct column_kind COLUMN_KINDS[COLUMN_UNKNOWN];

struct columns {
    int count;
    enum column order[MAX_CELLS];
    struct layout_error unknown; /* for when such a column does hold one */
};

/* Those of a table without a header. */
extern const struct columns USUAL_COLUMNS;

/* Whether a row of words has the name of the azimuth or the elevation in it. */
bool columns_are_named(const struct row *row);

/* `values` is the first speaker's row. It tells whether "Speaker gain", in one cell, heads one
 * column or two. */
bool columns_read_header(struct columns *columns, const struct row *header,
                         const struct row *values, struct layout_error *error);

/* Whether they are all known, and not just the first of the usual ones. */
bool columns_are_unusual(const struct columns *columns);
