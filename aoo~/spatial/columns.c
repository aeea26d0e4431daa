#include "spatial/columns.h"

#include <string.h>

#define ANGLE_UNITS " deg degree degrees grad "

const struct column_kind COLUMN_KINDS[] = {
    [COLUMN_AZIMUTH] = {"azimuth", "degrees", -360, 360, " azimuth azimut azim azi az ",
                        ANGLE_UNITS},
    [COLUMN_ELEVATION] = {"elevation", "degrees", -90, 90, " elevation ?l?vation elev ele el ",
                          ANGLE_UNITS},
    [COLUMN_DISTANCE] = {"distance", "m", 0.1, 100, " distance dist radius r abstand distanz ",
                         " m metre metres meter meters "},
    [COLUMN_GAIN] = {"gain", "dB", -120, 24, " gain level trim pegel ", " db "},
    [COLUMN_DELAY] = {"delay", "ms", 0, 500, " delay ", " ms msec "},
    [COLUMN_NUMBER] = {"number", "", 0, 0,
                       " speaker loudspeaker lautsprecher channel ch number no nr n id index ",
                       " number no nr id name label "},
    [COLUMN_LABEL] = {"name", "", 0, 0, " name label node note notes comment ", ""},
};

const struct columns USUAL_COLUMNS = {
    .count = VALUE_COLUMNS,
    .order = {COLUMN_AZIMUTH, COLUMN_ELEVATION, COLUMN_DISTANCE, COLUMN_GAIN, COLUMN_DELAY}};

/* Words that may precede the name of a value, as in "Speaker gain". */
static const char OWNERS[] = " speaker loudspeaker lautsprecher channel node ";

enum { WORD_BYTES = 24 };

static char lower_letter(char c)
{
    if (c >= 'A' && c <= 'Z') return (char)(c - 'A' + 'a');
    return (c >= 'a' && c <= 'z') || c == '?' ? c : '\0';
}

/* The next run of letters, in lower case and between spaces. False if there is none. */
static bool take_word(const char **text, char word[WORD_BYTES])
{
    while (**text && !lower_letter(**text)) (*text)++;
    size_t length = 0;
    word[length++] = ' ';
    for (; lower_letter(**text); (*text)++)
        if (length + 2 < WORD_BYTES) word[length++] = lower_letter(**text);
    word[length] = ' ';
    word[length + 1] = '\0';
    return length > 1;
}

static enum column find_column(const char *word)
{
    for (enum column column = 0; column <= COLUMN_LABEL; column++)
        if (strstr(COLUMN_KINDS[column].names, word)) return column;
    return COLUMN_UNKNOWN;
}

bool columns_are_named(const struct row *row)
{
    char word[WORD_BYTES];
    for (int i = 0; i < row->count; i++)
        for (const char *text = row->cells[i]; take_word(&text, word);)
            if (find_column(word) == COLUMN_AZIMUTH || find_column(word) == COLUMN_ELEVATION)
                return true;
    return false;
}

static int count_of_kind(const struct columns *columns, enum column column)
{
    int count = 0;
    for (int i = 0; i < columns->count; i++) count += columns->order[i] == column;
    return count;
}

static bool add_column(struct columns *columns, enum column column, int line,
                       struct layout_error *error)
{
    if (column < COLUMN_NUMBER && count_of_kind(columns, column) > 0)
        return table_fail(error, line, "the header names the %s twice", COLUMN_KINDS[column].name);
    if (columns->count == MAX_CELLS) return table_fail(error, line, "there are too many columns");
    columns->order[columns->count++] = column;
    return true;
}

static bool is_unit(const struct columns *columns, const char *word, const char *rest)
{
    if (columns->count == 0) return false;
    const enum column last = columns->order[columns->count - 1];
    const bool is_inches = last == COLUMN_DISTANCE && (*rest == ')' || *rest == ']');
    return last != COLUMN_UNKNOWN &&
           (strstr(COLUMN_KINDS[last].units, word) || (strcmp(word, " in ") == 0 && !is_inches));
}

static bool reject_word(struct layout_error *error, int line, const char *word)
{
    return table_fail(error, line,
                      "the header has '%.*s'; expected azimuth, elevation, distance (m), "
                      "gain (dB), delay (ms) or name, or # before a comment",
                      (int)strlen(word) - 2, word + 1);
}

/* Each word begins a column, or is the unit of the one before. An unknown one that may be a unit is
 * an error, since "cm" would change what the numbers mean. With `is_one_column`, the name of a
 * value takes the place of other names in the cell. */
static bool read_cell(struct columns *columns, const struct row *row, const char *cell,
                      bool is_one_column, struct layout_error *error)
{
    if (!*cell && row->separator != SEPARATOR_TAB)
        return add_column(columns, COLUMN_LABEL, row->line, error);

    char word[WORD_BYTES];
    for (bool is_first = true, has_owner = false; take_word(&cell, word); is_first = false) {
        const enum column column = find_column(word);
        if ((!is_first || column == COLUMN_UNKNOWN) && is_unit(columns, word, cell)) continue;
        if (column == COLUMN_UNKNOWN && (!is_first || row->separator == SEPARATOR_SPACE))
            return reject_word(error, row->line, word);
        if (is_one_column && !is_first && column >= COLUMN_NUMBER) continue;
        if (is_one_column && has_owner) columns->count--;
        has_owner = strstr(OWNERS, word) != NULL;
        if (!add_column(columns, column, row->line, error)) return false;
        if (column != COLUMN_UNKNOWN) continue;
        reject_word(&columns->unknown, row->line, word);
        break;
    }
    return true;
}

static bool read_cells(struct columns *columns, const struct row *row, bool are_one_column_each,
                       struct layout_error *error)
{
    *columns = (struct columns){0};
    for (int i = 0; i < row->count; i++)
        if (!read_cell(columns, row, row->cells[i], are_one_column_each, error)) return false;
    return true;
}

bool columns_read_header(struct columns *columns, const struct row *header,
                         const struct row *values, struct layout_error *error)
{
    if (!read_cells(columns, header, header->separator == values->separator, error)) return false;
    int value_count = 0;
    for (int i = 0; i < values->count; i++) value_count += *values->cells[i] != '\0';
    if (value_count > columns->count && !read_cells(columns, header, false, error)) return false;

    for (enum column column = COLUMN_AZIMUTH; column <= COLUMN_ELEVATION; column++)
        if (count_of_kind(columns, column) == 0)
            return table_fail(error, header->line, "the header has no %s",
                              COLUMN_KINDS[column].name);
    return true;
}

bool columns_are_unusual(const struct columns *columns)
{
    bool is_usual = columns->count <= VALUE_COLUMNS;
    for (int i = 0; is_usual && i < columns->count; i++)
        is_usual = columns->order[i] == USUAL_COLUMNS.order[i];
    return !is_usual && count_of_kind(columns, COLUMN_UNKNOWN) == 0;
}
