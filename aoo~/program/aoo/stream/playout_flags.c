#include "program/aoo/stream/playout_flags.h"

#include "program/aoo/report.h"

#include <stdio.h>
#include <string.h>

#define FIELD(name) offsetof(struct playout_flags, name)

enum { MOST_LATENCY_MS = 10000, USUAL_MOST_AUTO_MS = 1000 };

static bool parse_latency(const char *text, void *field)
{
    struct latency_flag *latency = field;
    const char *dash = strchr(text, '-');
    *latency =
        (struct latency_flag){true, dash || strcmp(text, "auto") == 0, 0, USUAL_MOST_AUTO_MS};
    if (!dash)
        return latency->is_auto || flags_parse_number(text, 0, MOST_LATENCY_MS, &latency->least_ms);

    char least[32];
    snprintf(least, sizeof least, "%.*s", (int)(dash - text), text);
    return flags_parse_number(least, 0, MOST_LATENCY_MS, &latency->least_ms) &&
           flags_parse_number(dash + 1, latency->least_ms, MOST_LATENCY_MS, &latency->most_ms);
}

/* The choices of --sync are in the order of AOOT_SYNC_. */
const struct flag PLAYOUT_FLAGS[] = {
    {"--latency", "MS",
     "how long packets wait (25; for a file 500). 'auto'\nfinds what the network needs; '20-200' "
     "does so within\nthose bounds",
     .type = FLAG_CUSTOM, FIELD(latency), .parse = parse_latency,
     .choices = "0 to 10000 ms, auto, or bounds such as 20-200"},
    {"--sync", "off|on|clock",
     "count the latency from the capture, so that all sinks\nplay together; 'clock' trusts NTP or "
     "PTP (off)",
     .type = FLAG_CHOICE, FIELD(sync), .choices = "off|on|clock"},
    {"--offset", "MS", "the output's own delay, for --sync to allow for (0)", .type = FLAG_NUMBER,
     FIELD(offset_ms), -MOST_LATENCY_MS, MOST_LATENCY_MS},
    {"--exact", NULL, "do not follow the drift between the clocks, so that\nsamples pass unchanged",
     .type = FLAG_SWITCH, FIELD(is_exact)},
    {0},
};

bool playout_flags_apply(const struct playout_flags *flags, aoot_object *sink, double spare_ms)
{
    const struct latency_flag *latency = &flags->latency;
    const double longest_ms = latency->is_auto ? latency->most_ms : latency->least_ms;
    aoot_result result = AOOT_OK;
    if (latency->is_auto)
        result = aoot_sink_set_auto_latency(sink, latency->least_ms, latency->most_ms);
    else if (latency->is_given)
        result = aoot_set(sink, AOOT_OPTION_LATENCY_MS, latency->least_ms);
    if (!result && spare_ms > 0)
        result = aoot_set(sink, AOOT_OPTION_BUFFER_MS, longest_ms + spare_ms);
    return report_unless_ok(result, "--latency") &&
           report_unless_ok(aoot_set(sink, AOOT_OPTION_SYNC, flags->sync), "--sync") &&
           report_unless_ok(aoot_set(sink, AOOT_OPTION_OFFSET_MS, flags->offset_ms), "--offset") &&
           report_unless_ok(aoot_set(sink, AOOT_OPTION_DYNAMIC_RESAMPLING, !flags->is_exact),
                            "--exact");
}
