#include "program/aoo/report.h"

#include "os/terminal.h"
#include "program/aoo/json.h"
#include "program/aoo/printable.h"

#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

/* Longer lines are cut. */
enum { REPORT_BYTES = 2048 };

static const char *command = "";
static bool is_quiet;
static FILE *reserved_stderr;
static char status_line[REPORT_BYTES];

#define FORMAT_INTO(text, format)                                                                  \
    do {                                                                                           \
        va_list values;                                                                            \
        va_start(values, format);                                                                  \
        vsnprintf(text, sizeof(text), format, values);                                             \
        va_end(values);                                                                            \
        printable_clean(text);                                                                     \
    } while (0)

static FILE *messages(void)
{
    return reserved_stderr ? reserved_stderr : stderr;
}

void report_set_command(const char *name)
{
    command = name;
}

const char *report_command(void)
{
    return command;
}

void report_set_quiet(void)
{
    is_quiet = true;
}

void report_silence_libraries(void)
{
    if (!reserved_stderr && !getenv("AOO_DEBUG")) reserved_stderr = terminal_reserve_stderr();
}

/* Wrapping is off meanwhile, so the terminal cuts the line however wide its characters are. */
static void draw_status(const char *text)
{
    fprintf(messages(), "\r\033[K\033[?7l%s\033[?7h", text);
    fflush(messages());
}

static void put_line(FILE *stream, bool is_signed, const char *text)
{
    if (*status_line) draw_status("");
    if (is_signed)
        fprintf(stream, "aoo%s%s: %s\n", *command ? " " : "", command, text);
    else
        fprintf(stream, "%s\n", text);
    fflush(stream);
    if (*status_line) draw_status(status_line);
}

static void complain(const char *event, const char *text)
{
    put_line(messages(), true, text);
    json_begin(event);
    json_text("text", text);
    json_end();
}

bool report_error(const char *format, ...)
{
    char text[REPORT_BYTES];
    FORMAT_INTO(text, format);
    complain("error", text);
    return false;
}

int report_failure(const char *format, ...)
{
    char text[REPORT_BYTES];
    FORMAT_INTO(text, format);
    complain("error", text);
    return STATUS_FAILED;
}

int report_misuse(const char *format, ...)
{
    char text[REPORT_BYTES];
    FORMAT_INTO(text, format);
    complain("error", text);
    return STATUS_MISUSED;
}

bool report_unless_ok(aoot_result result, const char *what)
{
    if (result >= AOOT_OK) return true;
    return report_error("%s%s%s", what ? what : "", what ? ": " : "", aoot_error_message());
}

void report_warning(const char *format, ...)
{
    char text[REPORT_BYTES];
    FORMAT_INTO(text, format);
    complain("warning", text);
}

void report_note(const char *format, ...)
{
    char text[REPORT_BYTES];
    FORMAT_INTO(text, format);
    if (!is_quiet && !json_is_enabled()) put_line(messages(), false, text);
}

void report_result(const char *format, ...)
{
    char text[REPORT_BYTES];
    FORMAT_INTO(text, format);
    if (!json_is_enabled()) put_line(stdout, false, text);
}

int report_status_columns(void)
{
    return is_quiet || json_is_enabled() ? 0 : terminal_columns(messages());
}

void report_status(const char *format, ...)
{
    char text[REPORT_BYTES];
    FORMAT_INTO(text, format);
    if (strcmp(text, status_line) == 0 || report_status_columns() == 0) return;
    memcpy(status_line, text, sizeof text);
    draw_status(status_line);
}

int report_end(int status)
{
    report_status("%s", "");
    if (fflush(stdout) == 0 && !ferror(stdout)) return status;
    put_line(messages(), true, "cannot write to standard output");
    return STATUS_FAILED;
}
