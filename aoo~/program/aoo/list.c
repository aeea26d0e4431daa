/* aoo list */
#include "os/clock.h"
#include "program/aoo/audio/audio_flags.h"
#include "program/aoo/commands.h"
#include "program/aoo/json.h"
#include "program/aoo/loop.h"
#include "program/aoo/network_flags.h"
#include "program/aoo/printable.h"
#include "program/aoo/report.h"
#include "program/aoo/stream_flags.h"

#include <math.h>
#include <stdio.h>

/* Our own SAP announcements come every 2 s. */
static const double USUAL_SECONDS = 2.5;

struct listing {
    double seconds; /* 0 unless it is given */
    bool watches;
    int found_count;
};

static const struct flag LIST_FLAGS[] = {
    {"--seconds", "N", "how long to listen (2.5); some devices announce by\nSAP only every 30 s",
     .type = FLAG_NUMBER, offsetof(struct listing, seconds), 0.1, 1e9},
    {"--watch", NULL, "go on until stopped, or until --seconds", .type = FLAG_SWITCH,
     offsetof(struct listing, watches)},
    {0},
};

static void print_entry(const aoot_event *event, const char *kind, bool is_there)
{
    const bool is_sap = event->type == AOOT_EVENT_SAP_FOUND || event->type == AOOT_EVENT_SAP_LOST;
    const aoot_format *format = &event->format;
    const struct printed address =
        is_sap ? printable_address(&event->endpoint) : printable_endpoint(&event->endpoint);
    char remark[sizeof address.text + 4] = "";
    if (!is_there)
        snprintf(remark, sizeof remark, "  (has gone)");
    else if (format->channels > 0)
        snprintf(remark, sizeof remark, "  (%s)", stream_format_text(format).text);
    else if (is_sap)
        snprintf(remark, sizeof remark, "  (cannot be played)");
    report_result("%-6s  %-24s  %s%s", kind, address.text, event->name, remark);

    json_begin(is_there ? "found" : "lost");
    json_text("kind", kind);
    json_text("name", event->name);
    json_text("endpoint", address.text);
    if (is_there && format->channels > 0) stream_format_json(format);
    json_end();
}

static void handle(void *user, const aoot_event *event)
{
    struct listing *listing = user;
    switch (event->type) {
    case AOOT_EVENT_SOURCE_FOUND: print_entry(event, "source", true); break;
    case AOOT_EVENT_SOURCE_LOST: print_entry(event, "source", false); break;
    case AOOT_EVENT_SINK_FOUND: print_entry(event, "sink", true); break;
    case AOOT_EVENT_SINK_LOST: print_entry(event, "sink", false); break;
    case AOOT_EVENT_SAP_FOUND: print_entry(event, "sap", true); break;
    case AOOT_EVENT_SAP_LOST: print_entry(event, "sap", false); break;
    default: return;
    }
    listing->found_count++;
}

static bool listen_to(aoot_object *sink, struct listing *listing, const char *interface)
{
    if ((interface && !report_unless_ok(aoot_set_interface(sink, interface), "--interface")) ||
        !report_unless_ok(aoot_discover(sink), NULL) ||
        !report_unless_ok(aoot_sink_discover_sap(sink), "SAP"))
        return false;
    const double usual_seconds = listing->watches ? INFINITY : USUAL_SECONDS;
    const double end = clock_seconds() + (listing->seconds > 0 ? listing->seconds : usual_seconds);
    while (clock_seconds() < end && loop_wait()) loop_take_events(sink, handle, listing);
    if (listing->found_count == 0) report_note("nobody is announced");
    return true;
}

int list_command(char *words[])
{
    struct listing listing = {0};
    struct network_flags network = NETWORK_FLAGS_DEFAULT;
    const struct command_line line = {
        .synopsis = "[OPTION]...",
        .description =
            "Shows the sources and sinks that are announced on the local network, and the\n"
            "RTP streams that are announced by SAP. It asks by multicast.\n",
        .examples = "  aoo list\n"
                    "  aoo list --watch --json\n",
        .groups = (const struct flag_group[]){{"Options", LIST_FLAGS, &listing},
                                              {NULL, INTERFACE_FLAGS, &network},
                                              {0}},
    };
    struct word_list operands;
    int status = STATUS_FAILED;
    if (!flags_read(&line, words, &operands, &status)) return status;

    aoot_object *sink = NULL;
    const bool is_done =
        report_unless_ok(aoot_sink_create(&sink, USUAL_RATE_HZ, 0, USUAL_BUFFER_FRAMES), NULL) &&
        listen_to(sink, &listing, network.interface);
    aoot_destroy(sink);
    return is_done ? STATUS_DONE : STATUS_FAILED;
}
