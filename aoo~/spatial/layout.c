#include "spatial/layout.h"

#include "spatial/columns.h"

#include <string.h>

/* Speakers closer than this count as in the same direction, which the mesh cannot have. */
static const double CLOSEST_DEGREES = 0.5;

/* Just above 2 pi. If all angles are smaller, they are probably radians or coordinates. */
static const double LARGEST_RADIANS = 6.3;

struct parser {
    struct layout layout;
    struct layout_error *error;
    struct columns columns;
    struct row header;        /* parsed when the first speaker's row is known */
    struct columns commented; /* the columns that a comment names, if any does */
    int commented_line;
    bool has_header, has_points;
    int title_line, title_cells; /* of the last title; 0 without one */
    /* A title that may be a mistyped speaker is an error, unless a header follows it. */
    bool has_title_error;
    struct layout_error title_error;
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

static bool take_header(struct parser *parser, const struct row *row)
{
    parser->has_header = true;
    parser->has_title_error = false;
    table_copy_row(&parser->header, row);
    return true;
}

/* A mistyped first speaker must not pass for a title, which would renumber all the others. */
static bool take_title(struct parser *parser, const struct row *row)
{
    if (!parser->has_title_error && row->count > 1 && table_begins_number(row->cells[1])) {
        parser->has_title_error = true;
        table_fail(&parser->title_error, row->line,
                   "the azimuth is '%.30s'; expected a number, or a header that names this column, "
                   "or # before a comment",
                   row->cells[0]);
    }
    parser->title_line = row->line;
    parser->title_cells = row->count;
    return true;
}

/* Keeps the first comment that consists only of names of columns. */
static void read_comment(struct parser *parser, const struct row *row)
{
    if (parser->layout.count > 0 || parser->commented.count > 0) return;
    for (int i = 0; i < row->count; i++)
        if (strpbrk(row->cells[i], "0123456789=")) return;
    struct layout_error ignored;
    if (!columns_read_header(&parser->commented, row, row, &ignored)) parser->commented.count = 0;
    parser->commented_line = row->line;
}

/* A comment counts as the header only if it fits the next row, and no title lies between them. */
static bool find_columns(struct parser *parser, const struct row *first)
{
    if (parser->has_header)
        return columns_read_header(&parser->columns, &parser->header, first, parser->error);
    parser->has_header = parser->commented.count == first->count &&
                         parser->title_line < parser->commented_line &&
                         columns_are_unusual(&parser->commented) &&
                         table_begins_number(first->cells[first->count - 1]);
    if (parser->has_header) parser->columns = parser->commented;
    return true;
}

/* Removes the empty cells that repeated tabs leave. Fails if a column is then missing, since one of
 * those cells may have been meant as empty. */
static bool close_gaps(const struct parser *parser, struct row *row)
{
    int count = 0;
    bool is_unclear = parser->is_indented != !*row->cells[0];
    for (int i = 0; i < row->count; i++) {
        if (!*row->cells[i]) continue;
        const enum column column = parser->columns.order[count];
        is_unclear |= column > COLUMN_ELEVATION && i > 0 && !*row->cells[i - 1];
        row->cells[count++] = row->cells[i];
    }
    row->count = count;
    return !is_unclear || count >= parser->columns.count ||
           table_fail(parser->error, row->line,
                      "a spare tab may or may not stand for an empty cell; expected single tabs, "
                      "and a value in each cell");
}

/* The order of the lines gives the order of the outputs, so a column of speaker numbers must agree
 * with it. */
static bool check_number(struct parser *parser, const struct row *row)
{
    int at = 0;
    while (at < row->count && parser->columns.order[at] != COLUMN_NUMBER) at++;
    const double number = at < row->count ? table_number(row->cells[at]) : NAN;
    if (parser->layout.count > 0 && fabs(number - parser->last_number - 1) > 0)
        return table_fail(parser->error, row->line,
                          "speaker %g is out of order; expected %g, since the lines give the order "
                          "of the outputs",
                          number, parser->last_number + 1);
    parser->last_number = number;
    return true;
}

/* Fails if a comma could be either a separator or a decimal comma. */
static bool check_commas(const struct parser *parser, const struct row *row)
{
    const bool has_commas = row->separator == SEPARATOR_COMMA;
    const bool is_ragged = has_commas && row->written_count != parser->first_cells &&
                           !parser->has_header && !parser->has_points;
    if (has_commas != parser->has_commas || is_ragged)
        return table_fail(parser->error, row->line,
                          "its columns differ from those of line %d, so a comma may be a decimal "
                          "one; expected the same separators and columns in both",
                          parser->lines[0]);
    return !row->has_unclear_comma || (parser->has_header && row->count == parser->columns.count) ||
           table_fail(parser->error, row->line,
                      "a comma may be a decimal one or a separator; expected decimal points, or "
                      "semicolons between the values");
}

/* Leaves NaN for what is not given. */
static bool read_values(const struct parser *parser, const struct row *row,
                        double values[VALUE_COLUMNS])
{
    if (row->count > parser->columns.count)
        return table_fail(parser->error, row->line,
                          "there are %d values; expected %d at most, and # before a comment",
                          row->count, parser->columns.count);

    for (int i = 0; i < row->count; i++) {
        const enum column column = parser->columns.order[i];
        if (column == COLUMN_UNKNOWN && !isnan(table_number(row->cells[i]))) {
            *parser->error = parser->columns.unknown;
            return false;
        }
        if (column >= COLUMN_NUMBER || !*row->cells[i]) continue;
        const struct column_kind *kind = &COLUMN_KINDS[column];
        values[column] = table_number(row->cells[i]);
        if (!(values[column] >= kind->least && values[column] <= kind->most))
            return table_fail(parser->error, row->line,
                              "the %s is '%.30s'; expected a number from %g to %g (%s)%s",
                              kind->name, row->cells[i], kind->least, kind->most, kind->unit,
                              i == 0 && isnan(values[column]) ? ", or # before a comment" : "");
    }
    for (enum column column = COLUMN_AZIMUTH; column <= COLUMN_ELEVATION; column++)
        if (isnan(values[column]))
            return table_fail(parser->error, row->line, "the %s is missing",
                              COLUMN_KINDS[column].name);
    return true;
}

static double value_or(double value, double fallback)
{
    return isnan(value) ? fallback : value;
}

static bool add_speaker(struct parser *parser, int line, const double values[VALUE_COLUMNS])
{
    struct layout *layout = &parser->layout;
    const bool has_distance = !isnan(values[COLUMN_DISTANCE]);
    if (layout->count == 0) parser->has_distances = has_distance;
    if (has_distance != parser->has_distances)
        return table_fail(
            parser->error, line,
            "it has %s distance, unlike line %d; expected one for all speakers or none",
            has_distance ? "a" : "no", parser->lines[0]);
    if (layout->count == MAX_SPEAKERS)
        return table_fail(parser->error, line, "there are more than %d speakers", MAX_SPEAKERS);

    const struct speaker speaker = {
        values[COLUMN_AZIMUTH], values[COLUMN_ELEVATION], value_or(values[COLUMN_DISTANCE], 1),
        value_or(values[COLUMN_GAIN], 0), value_or(values[COLUMN_DELAY], 0)};
    const struct vector direction = speaker_direction(&speaker);
    for (int i = 0; i < layout->count; i++)
        if (vector_dot(direction, parser->directions[i]) > cos(CLOSEST_DEGREES * DEGREE))
            return table_fail(parser->error, line,
                              "the speaker is in the same direction as that of line %d",
                              parser->lines[i]);

    parser->lines[layout->count] = line;
    parser->directions[layout->count] = direction;
    layout->speakers[layout->count++] = speaker;
    return true;
}

static bool read_row(struct parser *parser, struct row *row)
{
    const bool is_first = parser->layout.count == 0;
    if (row->is_too_long) return table_fail(parser->error, row->line, "the line is too long");
    const bool is_heading = is_first && !parser->has_header && is_words(row);
    if (is_heading && columns_are_named(row)) return take_header(parser, row);
    if (is_first && !find_columns(parser, row)) return false;
    if (is_heading && !parser->has_header) return take_title(parser, row);
    if (parser->has_title_error) return false;
    if (is_first) parser->is_indented = !parser->has_header && !*row->cells[0];
    parser->has_points |= has_point(row);
    if (row->separator == SEPARATOR_TAB && !close_gaps(parser, row)) return false;

    if (is_first) {
        parser->has_commas = row->separator == SEPARATOR_COMMA;
        parser->first_cells = row->written_count;
        if (!parser->has_header && parser->title_cells == row->count &&
            parser->title_line == row->line - 1)
            return table_fail(parser->error, parser->title_line,
                              "these columns are unknown; expected a header with azimuth and "
                              "elevation, or # before a comment");
    }
    double values[VALUE_COLUMNS] = {NAN, NAN, NAN, NAN, NAN};
    return check_commas(parser, row) && read_values(parser, row, values) &&
           check_number(parser, row) && add_speaker(parser, row->line, values);
}

/* Refuses tables in other programs' formats, which would be misread as speakers that all stand
 * close together in front. */
static bool check_plausible(const struct parser *parser)
{
    const struct layout *layout = &parser->layout;
    bool is_numbered = !parser->has_header || layout->count > 2, is_tiny = true;
    const double first = layout->speakers[0].azimuth_degrees;
    for (int i = 0; i < layout->count; i++) {
        const struct speaker *speaker = &layout->speakers[i];
        is_numbered &= (first == 0 || first == 1) && speaker->azimuth_degrees == first + i;
        is_tiny &= fabs(speaker->azimuth_degrees) < LARGEST_RADIANS &&
                   fabs(speaker->elevation_degrees) < LARGEST_RADIANS;
    }
    if (layout->count == 1 || (!is_numbered && !is_tiny)) return true;
    return table_fail(parser->error, parser->lines[0], "%s",
                      is_numbered ? "the azimuth's column counts the speakers; expected a header "
                                    "such as 'number azimuth elevation', and no space in a name"
                                  : "these look like radians or coordinates; expected degrees");
}

static bool read_table(struct layout *layout, struct table table, bool heeds_comments,
                       struct layout_error *error)
{
    struct parser parser = {.error = error, .columns = USUAL_COLUMNS};
    bool is_well = true;
    for (struct row row; is_well && table_next_row(&table, &row);) {
        if (!row.is_comment)
            is_well = read_row(&parser, &row);
        else if (heeds_comments)
            read_comment(&parser, &row);
    }
    if (parser.has_title_error) *error = parser.title_error;
    if (parser.has_title_error || !is_well) return false;

    if (parser.layout.count == 0)
        return table_fail(error, 0,
                          "it has no speakers; expected plain text, with an azimuth and an "
                          "elevation on each line");
    if (!check_plausible(&parser)) return false;
    *layout = parser.layout;
    return true;
}

bool layout_parse(struct layout *layout, const void *bytes, size_t size, struct layout_error *error)
{
    if (size > MAX_LAYOUT_BYTES) return table_fail(error, 0, "it is too large for a layout");
    const struct table table = table_open(bytes, size);
    struct layout_error ignored; /* a comment may only have looked like a header */
    return read_table(layout, table, true, error) || read_table(layout, table, false, &ignored);
}
