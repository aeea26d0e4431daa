#include "spatial/table.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum { DEGREE_SIGN = 0xb0 };
static const char DIGITS[] = "0123456789";

static bool is_digit(char c)
{
    return c >= '0' && c <= '9';
}

static bool is_letter(char c)
{
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

bool table_begins_number(const char *text)
{
    return is_digit(text[strspn(text, "+-.")]);
}

struct table table_open(const void *bytes, size_t size)
{
    return (struct table){.text = characters_open(bytes, size)};
}

static char to_ascii(uint32_t code)
{
    switch (code) {
    case '\t': return '\t';
    case 0x2013: /* en dash */
    case 0x2212: return '-';
    case 0x201c:
    case 0x201d: return '"';
    case 0xa1: /* Spanish opening marks */
    case 0xbf: return '!';
    default: return code >= ' ' && code <= '~' ? (char)code : '?';
    }
}

/* What a spreadsheet leaves of a failed formula: #N/A, #N/D, #NV, #DIV/0!, #NAME?, #¡REF! */
static bool is_failed_formula(const char *after_mark)
{
    const char *word = after_mark + (*after_mark == '!');
    const size_t length = strspn(word, "ABCDEFGHIJKLMNOPQRSTUVWXYZ/0");
    return (length >= 3 && (word[length] == '!' || word[length] == '?')) ||
           (length >= 3 && strncmp(word, "N/", 2) == 0 && strchr("ABD", word[2])) ||
           strncmp(word, "NV", 2) == 0;
}

/* Whether a # means "number" and begins no comment: in a heading, as in "Nr #;", or in a name that
 * a value follows, as in "Wall #2,-6". */
static bool is_number_sign(const char *line, const char *mark)
{
    const char *before = mark > line + 1 && mark[-1] == ' ' ? mark - 1 : mark;
    const char *after = mark + 1 + strspn(mark + 1, DIGITS), *next = after + strspn(after, ",;\t");
    if (before == line || !is_letter(before[-1]) || next == after) return false;

    const bool is_before_numbers = line + strcspn(line, DIGITS) > mark;
    if (after == mark + 1) return is_before_numbers;
    return (is_before_numbers || strchr(line, *after) < mark) && table_begins_number(next) &&
           next[strspn(next, "+-.0123456789")] != ' ';
}

/* Returns the mark that begins the comment, or the end of the line. In a quoted cell, a mark counts
 * only at the start, since spreadsheets quote a comment that holds a comma. */
static char *find_comment(char *line)
{
    const char *quoted_until = line;
    char *at = line;
    for (; *at; at++) {
        const bool is_mark =
            (at[0] == '/' && at[1] == '/') ||
            (*at == '#' && !is_failed_formula(at + 1) && !is_number_sign(line, at));
        if (is_mark && (at >= quoted_until || at[-1] == '"')) break;
        const bool opens_quote =
            *at == '"' && at >= quoted_until && (at == line || strchr(" \t,;", at[-1]));
        const char *closing_quote = opens_quote ? strchr(at + 1, '"') : NULL;
        if (closing_quote) quoted_until = closing_quote + 1;
    }
    return at;
}

/* Reads a line into `row->text`, which is all zeros. */
static void take_line(struct table *table, struct row *row)
{
    size_t length = 0;
    bool follows_degrees = false;
    for (uint32_t code; characters_next_in_line(&table->text, &code);) {
        row->is_too_long = length + 1 == MAX_ROW_BYTES;
        char c = to_ascii(code);
        if (follows_degrees && is_digit(c)) c = '?'; /* 22°5 is not 225 */
        follows_degrees = code == DEGREE_SIGN;
        if (!row->is_too_long && !follows_degrees) row->text[length++] = c;
    }
}

static void take_off_comment(struct row *row)
{
    char *mark = find_comment(row->text);
    if (!*mark) return;
    row->is_too_long = false;
    row->is_comment = mark == row->text + strspn(row->text, " \t");
    if (row->is_comment)
        memset(mark, ' ', strspn(mark, "#/"));
    else
        *mark = '\0';
}

/* The possible separators in a line, apart from those in quotes and at its end. */
struct marks {
    bool semicolon, tab, comma, tight_comma, spaced_comma, space_between_numbers;
};

static struct marks find_marks(const char *text)
{
    size_t end = strlen(text);
    while (end > 0 && strchr(" \t,;", text[end - 1])) end--;

    struct marks marks = {0};
    bool is_quoted = false;
    for (size_t i = strspn(text, " \t"); i < end;) {
        const size_t gap = is_quoted ? 0 : strspn(text + i, " \t,;");
        if (gap == 0) {
            if (text[i++] == '"') is_quoted = !is_quoted;
            continue;
        }
        const bool has_comma = memchr(text + i, ',', gap) != NULL;
        const bool has_blank = strspn(text + i, ",;") < gap;
        marks.semicolon |= memchr(text + i, ';', gap) != NULL;
        marks.tab |= !has_comma && memchr(text + i, '\t', gap) != NULL;
        marks.comma |= has_comma;
        marks.spaced_comma |= has_comma && has_blank;
        marks.tight_comma |=
            has_comma && gap == 1 && i > 0 && is_digit(text[i - 1]) && is_digit(text[i + 1]);
        marks.space_between_numbers |= strspn(text + i, " ") == gap && i > 0 &&
                                       is_digit(text[i - 1]) && table_begins_number(text + i + gap);
        i += gap;
    }
    return marks;
}

static enum separator choose_separator(struct marks marks)
{
    if (marks.semicolon) return SEPARATOR_SEMICOLON;
    if (marks.space_between_numbers) return SEPARATOR_SPACE;
    if (marks.tab) return SEPARATOR_TAB;
    return marks.comma ? SEPARATOR_COMMA : SEPARATOR_SPACE;
}

static void add_cell(struct row *row, char *cell)
{
    cell += strspn(cell, " \t\"");
    for (size_t end = strlen(cell); end > 0 && strchr(" \t\",;", cell[end - 1]);)
        cell[--end] = '\0';

    if (row->written_count < MAX_CELLS) row->cells[row->written_count] = cell;
    row->written_count++;
    if (!*cell) return;
    row->is_too_long |= row->written_count > MAX_CELLS;
    row->count = min_int(row->written_count, MAX_CELLS);
}

static void split(struct row *row)
{
    static const char *const ENDINGS[] = {[SEPARATOR_SPACE] = " \t",
                                          [SEPARATOR_TAB] = "\t",
                                          [SEPARATOR_COMMA] = ",",
                                          [SEPARATOR_SEMICOLON] = ";"};
    const char *padding = row->separator == SEPARATOR_SPACE ? " \t" : " ";
    char *at = row->text + strspn(row->text, padding);
    for (bool goes_on = true; goes_on;) {
        char *cell = at;
        for (bool is_quoted = false; *at && (is_quoted || !strchr(ENDINGS[row->separator], *at));
             at++)
            if (*at == '"') is_quoted = !is_quoted;

        char *end = at;
        goes_on = *at != '\0';
        if (goes_on) at += 1 + strspn(at + 1, padding);
        *end = '\0';
        add_cell(row, cell);
    }
}

bool table_next_row(struct table *table, struct row *row)
{
    while (!characters_have_ended(&table->text)) {
        *row = (struct row){.line = ++table->line};
        take_line(table, row);
        take_off_comment(row);
        const struct marks marks = find_marks(row->text);
        row->separator = choose_separator(marks);
        row->has_unclear_comma =
            row->separator == SEPARATOR_COMMA && marks.tight_comma && marks.spaced_comma;
        split(row);
        if (row->count > 0 || row->is_too_long) return true;
    }
    return false;
}

void table_copy_row(struct row *to, const struct row *from)
{
    *to = *from;
    for (int i = 0; i < to->count; i++) to->cells[i] = to->text + (from->cells[i] - from->text);
}

/* Adds the digits at `*text` to `*value`, and counts them. */
static int take_digits(const char **text, double *value)
{
    int count = 0;
    for (; is_digit(**text); (*text)++, count++) *value = *value * 10 + (**text - '0');
    return count;
}

static double take_sign(const char **text)
{
    if (**text != '-' && **text != '+') return 1;
    return *(*text)++ == '-' ? -1 : 1;
}

double table_number(const char *cell)
{
    const double sign = take_sign(&cell);
    double digits = 0, exponent = 0;
    const int whole_count = take_digits(&cell, &digits);
    if (*cell == '.' || *cell == ',') cell++;
    const int decimals = take_digits(&cell, &digits);
    if (whole_count + decimals == 0) return NAN;

    if (*cell == 'e' || *cell == 'E') {
        cell++;
        const double exponent_sign = take_sign(&cell);
        if (take_digits(&cell, &exponent) == 0) return NAN;
        exponent *= exponent_sign;
    }
    return *cell ? NAN : sign * digits / pow(10, decimals - exponent);
}

bool table_fail(struct layout_error *error, int line, const char *format, ...)
{
    error->line = line;
    va_list values;
    va_start(values, format);
    vsnprintf(error->text, sizeof error->text, format, values);
    va_end(values);
    return false;
}
