/* Splits a text table, as editors and spreadsheets save it, into rows of cells. It accepts the
 * usual encodings, separators and comments. For layout.c; it never allocates, and any thread may
 * use it. */
#pragma once

#include "base/characters.h"
#include "spatial/layout.h"

enum { MAX_ROW_BYTES = 512, MAX_CELLS = 32 };

enum separator { SEPARATOR_SPACE, SEPARATOR_TAB, SEPARATOR_COMMA, SEPARATOR_SEMICOLON };

struct table {
    struct characters text;
    int line; /* that was read last */
};

struct row {
    int line;
    enum separator separator;
    int count;         /* up to the last cell that is not empty */
    int written_count; /* with the empty ones after it */
    bool is_too_long;
    bool is_comment;        /* the whole line is; the cells are those after the mark */
    bool has_unclear_comma; /* "1,5, 2": between digits, where others have a space after them */

    /* Printable ASCII, with '?' for the rest; trimmed and unquoted. They point into `text`. */
    const char *cells[MAX_CELLS];
    char text[MAX_ROW_BYTES];
};

struct table table_open(const void *bytes, size_t size);

/* Skips empty lines, and comments that follow cells. False at the end. */
bool table_next_row(struct table *table, struct row *row);

void table_copy_row(struct row *to, const struct row *from);

bool table_begins_number(const char *text);

/* Takes a decimal point or comma, whatever the locale. NaN unless the whole cell is a number. */
double table_number(const char *cell);

/* Fills `error`, and returns false. */
bool table_fail(struct layout_error *error, int line, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
