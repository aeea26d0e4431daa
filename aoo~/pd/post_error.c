#include "pd/post_error.h"

#include <stdarg.h>
#include <string.h>

void post_error(const t_object *owner, const char *format, ...)
{
    char text[MAXPDSTRING];
    va_list values;
    va_start(values, format);
    vsnprintf(text, sizeof text, format, values);
    va_end(values);
    pd_error(owner, "%s: %s", class_getname(owner->ob_pd), text);
}

void sentence_add(char sentence[MAXPDSTRING], const char *separator, const char *word)
{
    size_t length = strlen(sentence);
    snprintf(sentence + length, MAXPDSTRING - length, "%s%s", length ? separator : "", word);
}
