#include "api/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char message[2 * PROBLEM_BYTES];

const char *aoot_result_text(aoot_result result)
{
    switch (result) {
    case AOOT_OK: return "no error";
    case AOOT_PENDING: return "not finished yet";
    case AOOT_ERROR_ARGUMENT: return "an argument is wrong";
    case AOOT_ERROR_KIND: return "not for this kind of object";
    case AOOT_ERROR_STATE: return "not possible in the object's present state";
    case AOOT_ERROR_MEMORY: return "out of memory";
    case AOOT_ERROR_ENDPOINT: return "not possible for that endpoint";
    case AOOT_ERROR_HOST: return "the host cannot be found";
    case AOOT_ERROR_FORMAT: return "the format is not possible";
    case AOOT_ERROR_NETWORK: return "the port, id, interface or group cannot be had";
    case AOOT_ERROR_PORT_SHARED: return "another program has the port";
    case AOOT_ERROR_UNSUPPORTED: return "not in this build of the library";
    default: return "unknown result";
    }
}

const char *aoot_error_message(void)
{
    return message;
}

aoot_result error_set(aoot_result result, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    (void)vsnprintf(message, sizeof message, format, values);
    va_end(values);
    return result;
}

aoot_result error_no_memory(void)
{
    return error_set(AOOT_ERROR_MEMORY, "out of memory");
}

aoot_result error_unless(bool is_done, aoot_result result, const struct problem *problem)
{
    return is_done ? AOOT_OK : error_set(result, "%s", problem->text);
}

aoot_result error_if(const char *sentence, aoot_result result)
{
    return sentence ? error_set(result, "%s", sentence) : AOOT_OK;
}

aoot_result error_check_pointer(const void *pointer, const char *what)
{
    if (pointer) return AOOT_OK;
    error_set(AOOT_ERROR_ARGUMENT, "%s is NULL", what);
    return AOOT_ERROR_ARGUMENT;
}

aoot_result error_check_range(double value, const char *what, double least, double most)
{
    if (value >= least && value <= most) return AOOT_OK;
    return error_set(AOOT_ERROR_ARGUMENT, "%s is %.10g; expected %.10g to %.10g", what, value,
                     least, most);
}

aoot_result error_check_length(const char *text, const char *what, size_t most_bytes)
{
    if (!text || strlen(text) <= most_bytes) return AOOT_OK;
    return error_set(AOOT_ERROR_ARGUMENT, "%s is too long; expected %d bytes at most", what,
                     (int)most_bytes);
}
