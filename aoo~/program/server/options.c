#include "program/server/options.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Each client takes a file descriptor. The limit in aoo-server.service allows for the most. */
enum { DEFAULT_CLIENTS = 1024, MOST_CLIENTS = 16384 };

enum { DEFAULT_PORT = 7078 };

static const char HELP[] =
    "usage: aoo-server [OPTION]...\n"
    "Lets the clients of aoo~ and AOO 2.0 find each other, also behind NATs.\n"
    "\n"
    "  -p, --port PORT           for both TCP and UDP; 0 takes a free one (7078)\n"
    "  -r, --relay               pass on packets for users who find no direct way\n"
    "      --password-file FILE  admit only clients who give the file's first line\n"
    "      --password WORD       the same, but other users of this machine can see it\n"
    "      --max-clients N       from 1 to 16384 (1024)\n"
    "  -q, --quiet               log only the start, the end and failures\n"
    "  -h, --help                print this\n"
    "\n"
    "The log goes to standard output. SIGINT and SIGTERM stop the server; its clients\n"
    "play on, and those of aoo~ come back by themselves.\n";

__attribute__((format(printf, 1, 2))) static bool fail(const char *format, ...)
{
    va_list values;
    va_start(values, format);
    fputs("aoo-server: ", stderr);
    vfprintf(stderr, format, values);
    fputs("\nTry 'aoo-server --help'.\n", stderr);
    va_end(values);
    return false;
}

static bool read_number(const char *name, const char *text, int least, int most, int *number)
{
    char *end = NULL;
    const long value = strtol(text, &end, 10);
    if (end == text || *end || value < least || value > most)
        return fail("%s is '%s'; expected a number from %d to %d", name, text, least, most);
    *number = (int)value;
    return true;
}

static bool set_password(struct server_options *options, const char *password)
{
    const size_t length = strlen(password);
    if (length == 0 || length > MAX_NAME_BYTES)
        return fail("the password must have 1 to %d bytes", MAX_NAME_BYTES);
    memcpy(options->password, password, length + 1);
    return true;
}

static bool read_password(struct server_options *options, const char *path)
{
    char line[sizeof options->password] = "";
    FILE *file = fopen(path, "r");
    const bool is_read = file && (fgets(line, sizeof line, file) || !ferror(file));
    const int error = errno;
    if (file) fclose(file);
    if (!is_read) return fail("cannot read %s: %s", path, strerror(error));
    line[strcspn(line, "\r\n")] = '\0';
    return set_password(options, line);
}

/* Also as `name=value`. */
static bool is_named(const char *word, const char *name)
{
    const size_t length = strcspn(word, "=");
    return length == strlen(name) && strncmp(word, name, length) == 0;
}

static bool take_value(struct server_options *options, const char *word, const char *value)
{
    struct server_config *config = &options->config;
    const bool is_port = is_named(word, "-p") || is_named(word, "--port");
    const bool is_limit = is_named(word, "--max-clients");
    const bool is_file = is_named(word, "--password-file");
    if (!is_port && !is_limit && !is_file && !is_named(word, "--password"))
        return fail("unknown option '%s'", word);
    if (!value) return fail("%s needs a value", word);
    if (is_port) return read_number("the port", value, 0, UINT16_MAX, &config->port);
    if (is_limit) return read_number("--max-clients", value, 1, MOST_CLIENTS, &config->max_clients);
    return is_file ? read_password(options, value) : set_password(options, value);
}

static bool is_either(const char *word, const char *letter, const char *name)
{
    return strcmp(word, letter) == 0 || strcmp(word, name) == 0;
}

bool server_options_read(struct server_options *options, int count, char *const words[],
                         int *status)
{
    *options = (struct server_options){
        .config = {DEFAULT_PORT, DEFAULT_CLIENTS, false, options->password}};
    *status = EXIT_USAGE;
    for (int i = 1; i < count; i++) {
        const char *word = words[i], *equals = strchr(word, '=');
        if (is_either(word, "-h", "--help")) {
            fputs(HELP, stdout);
            *status = EXIT_SUCCESS;
            return false;
        }
        if (is_either(word, "-r", "--relay"))
            options->config.is_relaying = true;
        else if (is_either(word, "-q", "--quiet"))
            options->is_quiet = true;
        else if (!take_value(options, word, equals ? equals + 1 : words[++i]))
            return false;
    }
    return true;
}
