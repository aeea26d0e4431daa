#include "program/aoo/json.h"

#include "program/aoo/printable.h"

#include <math.h>
#include <stdio.h>

static bool is_enabled, needs_comma;

void json_enable(void)
{
    is_enabled = true;
}

bool json_is_enabled(void)
{
    return is_enabled;
}

static void put_string(const char *text)
{
    putchar('"');
    while (*text) {
        const size_t length = printable_length(text);
        const unsigned byte = (unsigned char)*text;
        if (byte == '"' || byte == '\\') putchar('\\');
        if (length > 0)
            fwrite(text, 1, length, stdout);
        else
            printf("\\u%04x", byte < 0x80 ? byte : 0xfffd);
        text += length > 0 ? length : 1;
    }
    putchar('"');
}

/* Returns whether the value is to be written. */
static bool put_key(const char *key)
{
    if (!is_enabled) return false;
    if (needs_comma) putchar(',');
    needs_comma = true;
    if (key) {
        put_string(key);
        putchar(':');
    }
    return true;
}

static void open_with(const char *key, char bracket)
{
    if (put_key(key)) putchar(bracket);
    needs_comma = false;
}

static void close_with(char bracket)
{
    if (is_enabled) putchar(bracket);
    needs_comma = true;
}

void json_begin(const char *event)
{
    needs_comma = false;
    open_with(NULL, '{');
    json_text("event", event);
}

void json_end(void)
{
    if (!is_enabled) return;
    puts("}");
    fflush(stdout);
}

void json_text(const char *key, const char *text)
{
    if (!put_key(key)) return;
    if (text)
        put_string(text);
    else
        fputs("null", stdout);
}

void json_number(const char *key, double number)
{
    if (!isfinite(number))
        json_text(key, NULL);
    else if (put_key(key))
        printf("%.15g", number);
}

void json_bool(const char *key, bool value)
{
    if (put_key(key)) fputs(value ? "true" : "false", stdout);
}

void json_endpoint(const char *key, const aoot_endpoint *endpoint)
{
    json_text(key, printable_endpoint(endpoint).text);
}

void json_begin_object(const char *key)
{
    open_with(key, '{');
}

void json_end_object(void)
{
    close_with('}');
}

void json_begin_array(const char *key)
{
    open_with(key, '[');
}

void json_end_array(void)
{
    close_with(']');
}
