#include "program/aoo/secret.h"

#include "program/aoo/report.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool secret_read(struct secret *secret, const char *path, const char *variable, const char **text)
{
    if (!path) {
        *text = getenv(variable);
        return !*text || **text || report_error("%s is set, but empty", variable);
    }
    char *line = secret->line;
    *line = '\0';
    FILE *file = fopen(path, "r");
    const bool is_read = file && (fgets(line, sizeof secret->line, file) || !ferror(file));
    const int error = errno;
    if (file) fclose(file);
    if (!is_read) return report_error("cannot read %s: %s", path, strerror(error));

    const size_t length = strcspn(line, "\r\n");
    if (length == 0 || length + 1 == sizeof secret->line)
        return report_error("the first line of %s is %s", path, length ? "too long" : "empty");
    line[length] = '\0';
    *text = line;
    return true;
}
