#include "spatial/layout.h"

#include "spatial/columns.h"

#include <string.h>

static const double CLOSEST_DEGREES = 0.5;

struct reading {
    struct layout layout;
    struct layout_error *error;
    struct columns columns;
    struct row header;        /* read with the first speaker */
    struct columns commented; /* as a comment names them; none without one */
    int commented_line;
    bool has_header, has_points;
    int title_line, title_cells; /* of the last title; 0 without one */
    struct layout_error doubt;   /* about a title; it holds unless a header follows */
    double last_number;
    int lines[MAX_SPEAKERS];
    struct vector directions[MAX_SPEAKERS];

    /* Of the first speaker's row, which the others must match. */
    bool has_distances, has_commas, is_indented;
    int first_cells;
};

static bool has_point(const struct row *row)
{
    for (int i = 0; i < row->count; i++)
        if (strchr(row->cells[i], '.')) return true;
    return false;
}

static bool is_words(const struct row *row)
{
    int first = 0;
    while (!*row->cells[first]) first++;
    return !table_begins_number(row->cells[first]);
}

static bool take_header(struct reading *reading, const struct row *row)
{
    reading->has_header = true;
    reading->doubt.line = 0;
    table_copy_row(&reading->header, row);
    return true;
}

/* A mistyped first speaker must not pass for a title, which would renumber all the others. */
static bool take_title(struct reading *reading, const struct row *row)
{
    if (!reading->doubt.line && row->count > 1 && table_begins_number(row->cells[1]))
        table_fail(&reading->doubt, row->line,
                   "the azimuth is '%.30s'; expected a number, or a header that names this column, "
                   "or # before a comment",
                   row->cells[0]);
    reading->title_line = row->line;
    reading->title_cells = row->count;
    return true;
}

/* The first comment that does nothing but name columns. */
static void read_comment(struct reading *reading, const struct row *row)
{
    if (reading->layout.count > 0 || reading->commented.count > 0) return;
    for (int i = 0; i < row->count; i++)
        if (strpbrk(row->cells[i], "0123456789=")) return;
    struct layout_error ignored;
    if (!columns_read_header(&reading->commented, row, row, &ignored)) reading->commented.count = 0;
    reading->commented_line = row->line;
}

/* A comment counts as the header only if it fits the very next row, which is no title. */
static bool find_columns(struct reading *reading, const struct row *first)
{
    if (reading->has_header)
        return columns_read_header(&reading->columns, &reading->header, first, reading->error);
    reading->has_header = reading->commented.count == first->count &&
                          reading->title_line < reading->commented_line &&
                          columns_are_unusual(&reading->commented) &&
                          table_begins_number(first->cells[first->count - 1]);
    if (reading->has_header) reading->columns = reading->commented;
    return true;
}

/* Tabs in a row are only spacing if no column is missing without them. */
static bool close_gaps(const struct reading *reading, struct row *row)
{
    int count = 0;
    bool is_unclear = reading->is_indented != !*row->cells[0];
    for (int i = 0; i < row->count; i++) {
        if (!*row->cells[i]) continue;
        const enum column column = reading->columns.order[count];
        is_unclear |= column > COLUMN_ELEVATION && i > 0 && !*row->cells[i - 1];
        row->cells[count++] = row->cells[i];
    }
    row->count = count;
    return !is_unclear || count >= reading->columns.count ||
           table_fail(reading->error, row->line,
                      "a spare tab may or may not stand for an empty cell; expected single tabs, "
                      "and a value in each cell");
}

/* Outlets follow the lines, whatever a column says. */
static bool check_number(struct reading *reading, const struct row *row)
{
    int at = 0;
    while (at < row->count && reading->columns.order[at] != COLUMN_NUMBER) at++;
    const double number = at < row->count ? table_number(row->cells[at]) : NAN;
    if (reading->layout.count > 0 && fabs(number - reading->last_number - 1) > 0)
        return table_fail(reading->error, row->line,
                          "speaker %g is out of order; expected %g, since the lines give the order "
                          "of the outputs",
                          number, reading->last_number + 1);
    reading->last_number = number;
    return true;
}

/* Catches the commas that may be decimal ones. */
static bool check_commas(const struct reading *reading, const struct row *row)
{
    const bool has_commas = row->separator == SEPARATOR_COMMA;
    const bool is_ragged = has_commas && row->written_count != reading->first_cells &&
                           !reading->has_header && !reading->has_points;
    if (has_commas != reading->has_commas || is_ragged)
        return table_fail(reading->error, row->line,
                          "its columns differ from those of line %d, so a comma may be a decimal "
                          "one; expected the same separators and columns in both",
                          reading->lines[0]);
    return !row->has_unclear_comma ||
           (reading->has_header && row->count == reading->columns.count) ||
           table_fail(reading->error, row->line,
                      "a comma may be a decimal one or a separator; expected decimal points, or "
                      "semicolons between the values");
}

/* Leaves NaN for what is not given. */
static bool read_values(const struct reading *reading, const struct row *row,
                        double values[VALUE_COLUMNS])
{
    if (row->count > reading->columns.count)
        return table_fail(reading->error, row->line,
                          "there are %d values; expected %d at most, and # before a comment",
                          row->count, reading->columns.count);

    for (int i = 0; i < row->count; i++) {
        const enum column column = reading->columns.order[i];
        if (column == COLUMN_UNKNOWN && !isnan(table_number(row->cells[i]))) {
            *reading->error = reading->columns.unknown;
            return false;
        }
        if (column >= COLUMN_NUMBER || !*row->cells[i]) continue;
        const struct column_kind *kind = &COLUMN_KINDS[column];
        values[column] = table_number(row->cells[i]);
        if (!(values[column] >= kind->least && values[column] <= kind->most))
            return table_fail(reading->error, row->line,
                              "the %s is '%.30s'; expected a number from %g to %g (%s)%s",
                              kind->name, row->cells[i], kind->least, kind->most, kind->unit,
                              i == 0 && isnan(values[column]) ? ", or # before a comment" : "");
    }
    for (enum column column = COLUMN_AZIMUTH; column <= COLUMN_ELEVATION; column++)
        if (isnan(values[column]))
            return table_fail(reading->error, row->line, "the %s is missing",
                              COLUMN_KINDS[column].name);
    return true;
}

static double value_or(double value, double fallback)
{
    return isnan(value) ? fallback : value;
}

static bool add_speaker(struct reading *reading, int line, const double values[VALUE_COLUMNS])
{
    struct layout *layout = &reading->layout;
    const bool has_distance = !isnan(values[COLUMN_DISTANCE]);
    if (layout->count == 0) reading->has_distances = has_distance;
    if (has_distance != reading->has_distances)
        return table_fail(
            reading->error, line,
            "it has %s distance, unlike line %d; expected one for all speakers or none",
            has_distance ? "a" : "no", reading->lines[0]);
    if (layout->count == MAX_SPEAKERS)
        return table_fail(reading->error, line, "there are more than %d speakers", MAX_SPEAKERS);

    const struct speaker speaker = {
        values[COLUMN_AZIMUTH], values[COLUMN_ELEVATION], value_or(values[COLUMN_DISTANCE], 1),
        value_or(values[COLUMN_GAIN], 0), value_or(values[COLUMN_DELAY], 0)};
    const struct vector direction = speaker_direction(&speaker);
    for (int i = 0; i < layout->count; i++)
        if (vector_dot(direction, reading->directions[i]) > cos(CLOSEST_DEGREES * DEGREE))
            return table_fail(reading->error, line,
                              "the speaker is in the same direction as that of line %d",
                              reading->lines[i]);

    reading->lines[layout->count] = line;
    reading->directions[layout->count] = direction;
    layout->speakers[layout->count++] = speaker;
    return true;
}

static bool read_row(struct reading *reading, struct row *row)
{
    const bool is_first = reading->layout.count == 0;
    if (row->is_too_long) return table_fail(reading->error, row->line, "the line is too long");
    const bool is_heading = is_first && !reading->has_header && is_words(row);
    if (is_heading && columns_are_named(row)) return take_header(reading, row);
    if (is_first && !find_columns(reading, row)) return false;
    if (is_heading && !reading->has_header) return take_title(reading, row);
    if (reading->doubt.line) return false;
    if (is_first) reading->is_indented = !reading->has_header && !*row->cells[0];
    reading->has_points |= has_point(row);
    if (row->separator == SEPARATOR_TAB && !close_gaps(reading, row)) return false;

    if (is_first) {
        reading->has_commas = row->separator == SEPARATOR_COMMA;
        reading->first_cells = row->written_count;
        if (!reading->has_header && reading->title_cells == row->count &&
            reading->title_line == row->line - 1)
            return table_fail(reading->error, reading->title_line,
                              "these columns are unknown; expected a header with azimuth and "
                              "elevation, or # before a comment");
    }
    double values[VALUE_COLUMNS] = {NAN, NAN, NAN, NAN, NAN};
    return check_commas(reading, row) && read_values(reading, row, values) &&
           check_number(reading, row) && add_speaker(reading, row->line, values);
}

/* Other programs' tables that would read as speakers huddled in front. */
static bool check_plausible(const struct reading *reading)
{
    const struct layout *layout = &reading->layout;
    bool is_numbered = !reading->has_header || layout->count > 2, is_tiny = true;
    const double first = layout->speakers[0].azimuth_degrees;
    for (int i = 0; i < layout->count; i++) {
        const struct speaker *speaker = &layout->speakers[i];
        is_numbered &= (first == 0 || first == 1) && speaker->azimuth_degrees == first + i;
        is_tiny &= fabs(speaker->azimuth_degrees) < 6.3 && fabs(speaker->elevation_degrees) < 6.3;
    }
    if (layout->count == 1 || (!is_numbered && !is_tiny)) return true;
    return table_fail(reading->error, reading->lines[0], "%s",
                      is_numbered ? "the azimuth's column counts the speakers; expected a header "
                                    "such as 'number azimuth elevation', and no space in a name"
                                  : "these look like radians or coordinates; expected degrees");
}

static bool read_table(struct layout *layout, struct table table, bool heeds_comments,
                       struct layout_error *error)
{
    struct reading reading = {.error = error, .columns = USUAL_COLUMNS};
    bool is_well = true;
    for (struct row row; is_well && table_next_row(&table, &row);) {
        if (!row.is_comment)
            is_well = read_row(&reading, &row);
        else if (heeds_comments)
            read_comment(&reading, &row);
    }
    if (reading.doubt.line) *error = reading.doubt;
    if (reading.doubt.line || !is_well) return false;

    if (reading.layout.count == 0)
        return table_fail(error, 0,
                          "it has no speakers; expected plain text, with an azimuth and an "
                          "elevation on each line");
    if (!check_plausible(&reading)) return false;
    *layout = reading.layout;
    return true;
}

bool layout_parse(struct layout *layout, const void *bytes, size_t size, struct layout_error *error)
{
    if (size > MAX_LAYOUT_BYTES) return table_fail(error, 0, "it is too large for a layout");
    const struct table table = table_open(bytes, size);
    struct layout_error ignored; /* a comment may only have looked like a header */
    return read_table(layout, table, true, error) || read_table(layout, table, false, &ignored);
}
