/* The columns of a layout table, and the parser of the header line that may name them in any order.
 * For layout.c. Stateless; any thread. */
#pragma once

#include "spatial/table.h"

enum column {
    COLUMN_AZIMUTH,
    COLUMN_ELEVATION,
    COLUMN_DISTANCE,
    COLUMN_GAIN,
    COLUMN_DELAY,
    COLUMN_NUMBER,  /* of the speaker, or else a label */
    COLUMN_LABEL,   /* ignored; like the number, it may occur more than once */
    COLUMN_UNKNOWN, /* ignored, unless it holds a number */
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
    struct layout_error unknown; /* the error to report if an unknown column holds a number */
};

/* The columns of a table without a header. */
extern const struct columns USUAL_COLUMNS;

/* Whether a row contains a name of the azimuth or of the elevation, and so is a header. */
bool columns_are_named(const struct row *row);

/* `values` is the first speaker's row. It tells whether "Speaker gain", in one cell, heads one
 * column or two. */
bool columns_read_header(struct columns *columns, const struct row *header,
                         const struct row *values, struct layout_error *error);

/* Whether all columns are known, and they differ from USUAL_COLUMNS by more than leaving out the
 * last ones. */
bool columns_are_unusual(const struct columns *columns);
