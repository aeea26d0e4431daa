/* What a check has found out about one direction, for the user. findings_report.c and
 * advice_report.c print it, in words or as JSON. */
#pragma once

#include "program/aoo/check/signalling.h"
#include "program/aoo/json.h"

#include <math.h>

struct check_outcome {
    bool is_back;         /* from the listener to here */
    const char *listener; /* its name */
    int ip_header_bytes;
    bool is_mtu_limited; /* else the largest packets that were tried have passed */
    struct check_load load;
    struct sent_summary sent;
    struct direction_result result;
    double round_trip_ms;

    /* If the stream that the user has chosen was too much for the path; else 0. */
    double link_kbits, wanted_kbits;
};

static inline const char *check_outcome_direction(const struct check_outcome *outcome)
{
    return outcome->is_back ? "back" : "out";
}

/* Without the digits that are only the noise of a float. */
static inline void check_json_figure(const char *key, double number)
{
    json_number(key, round(1000 * number) / 1000);
}

void findings_report(const struct check_outcome *outcome);
void advice_report(const struct check_outcome *outcome);
