/* Prints what was measured in one direction. */
#include "os/terminal.h"
#include "program/aoo/check/check_outcome.h"
#include "program/aoo/report.h"
#include "program/aoo/stream_flags.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { BAR_COLUMNS = 40 };
static const double NOTABLE_QUEUE_MS = 1;

static bool takes_utf8(void)
{
    static const char *const VARIABLES[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (size_t i = 0; i < sizeof VARIABLES / sizeof *VARIABLES; i++) {
        const char *locale = getenv(VARIABLES[i]);
        if (locale && *locale)
            return terminal_columns(stdout) > 0 &&
                   (strstr(locale, "UTF-8") || strstr(locale, "utf-8") || strstr(locale, "utf8"));
    }
    return false;
}

/* The bars are logarithmic, since the rare packets are those that are heard. */
static void print_bar(const char *label, double packets, double total)
{
    const char *mark = takes_utf8() ? "\xe2\x96\x88" : "#";
    const size_t mark_bytes = strlen(mark);
    char bar[3 * BAR_COLUMNS + 1] = "";
    const double share = packets >= 1 ? log(2 * packets) / log(2 * fmax(total, packets)) : 0;
    const size_t marks = (size_t)ceil(BAR_COLUMNS * share);
    for (size_t i = 0; i < marks; i++) memcpy(bar + i * mark_bytes, mark, mark_bytes + 1);
    report_result("  %14s %8.0f |%s", label, packets, bar);
}

static void print_histogram(const struct path_findings *findings)
{
    int bins = DELAY_BINS;
    while (bins > 1 && findings->histogram[bins - 1] == 0) bins--;
    report_result("  Packets by how much later they came than the fastest (logarithmic bars):");
    for (int bin = 0; bin < bins; bin++) {
        char label[32];
        const double from = bin > 0 ? DELAY_BIN_ENDS_MS[bin - 1] : 0;
        if (bin < DELAY_BINS - 1)
            (void)snprintf(label, sizeof label, "%g to %g ms", from, DELAY_BIN_ENDS_MS[bin]);
        else
            (void)snprintf(label, sizeof label, "over %g ms", from);
        print_bar(label, findings->histogram[bin], findings->packets);
    }
    if (findings->loss > 0)
        print_bar("lost", round(findings->loss * findings->packets), findings->packets);
}

static void print_loss_and_stalls(const struct path_findings *findings)
{
    if (findings->loss > 0)
        report_result("  loss     %.3g %%, in bursts of %.1f packets; the longest took %.0f ms",
                      100 * findings->loss, findings->mean_burst_packets,
                      ceil(findings->longest_burst_ms));
    else
        report_result("  loss     none of %.0f packets", findings->packets);
    report_result("  jitter   %.1f ms", findings->jitter_ms);
    if (findings->stalls == 0)
        report_result("  stalls   none");
    else if (findings->long_stalls < 2)
        report_result("  stalls   %.0f; the longest took %.0f ms", findings->stalls,
                      findings->longest_stall_ms);
    else
        report_result("  stalls   %.0f; those of %.0f to %.0f ms came about every %.2g s",
                      findings->stalls, findings->shortest_long_stall_ms,
                      findings->longest_stall_ms, findings->seconds / findings->long_stalls);
}

static void print_words(const struct check_outcome *outcome)
{
    const struct path_findings *findings = &outcome->result.findings;
    const aoot_format *format = &outcome->load.format;
    report_result("From %s to %s: %d channel%s of %s at %d Hz, for %.0f s",
                  outcome->is_back ? outcome->listener : "here",
                  outcome->is_back ? "here" : outcome->listener, format->channels,
                  format->channels == 1 ? "" : "s", stream_format_name(format), format->rate_hz,
                  findings->seconds);
    report_result("  rate     %.0f kbit/s came through; the round trip takes %.1f ms",
                  findings->received_kbits, outcome->round_trip_ms);
    print_loss_and_stalls(findings);
    if (findings->most_queue_ms < fmax(NOTABLE_QUEUE_MS, findings->jitter_ms / 4))
        report_result("  queue    none");
    else
        report_result("  queue    up to %.0f ms, usually %.0f ms%s", findings->most_queue_ms,
                      findings->usual_queue_ms,
                      findings->queue_growth_ms > 0 ? ", and still growing at the end" : "");
    report_result(outcome->is_mtu_limited ? "  MTU      about %.0f bytes; larger packets vanish"
                                          : "  MTU      %.0f bytes or more",
                  outcome->sent.packet_bytes + outcome->ip_header_bytes);

    const struct own_stalls *own = &outcome->sent.stalls;
    if (own->count > 0)
        report_result("  %s itself stood still %d time%s, for up to %.0f ms; %s",
                      outcome->is_back ? "The listener" : "This machine", own->count,
                      own->count == 1 ? "" : "s", 1e3 * own_stalls_longest_seconds(own),
                      own->count <= MAX_OWN_STALLS ? "that is left out"
                                                   : "the longest are left out");
    print_histogram(findings);
    report_result("%s", "");
}

static void print_json_histogram(const struct path_findings *findings)
{
    json_begin_array("histogram");
    for (int bin = 0; bin < DELAY_BINS; bin++) {
        json_begin_object(NULL);
        check_json_figure("below_ms", bin < DELAY_BINS - 1 ? DELAY_BIN_ENDS_MS[bin] : INFINITY);
        check_json_figure("packets", findings->histogram[bin]);
        json_end_object();
    }
    json_end_array();
}

static void print_json(const struct check_outcome *outcome)
{
    const struct path_findings *findings = &outcome->result.findings;
    const double long_stalls = findings->long_stalls;
    json_begin("measured");
    json_text("direction", check_outcome_direction(outcome));
    json_text("format", stream_format_name(&outcome->load.format));
    check_json_figure("channels", outcome->load.format.channels);
    check_json_figure("rate_hz", outcome->load.format.rate_hz);
    check_json_figure("seconds", findings->seconds);
    check_json_figure("packets", findings->packets);
    check_json_figure("received_kbits", findings->received_kbits);
    check_json_figure("round_trip_ms", outcome->round_trip_ms);
    check_json_figure("loss_percent", 100 * findings->loss);
    check_json_figure("mean_burst_packets", findings->mean_burst_packets);
    check_json_figure("longest_burst_ms", findings->longest_burst_ms);
    check_json_figure("jitter_ms", findings->jitter_ms);
    check_json_figure("stalls", findings->stalls);
    check_json_figure("longest_stall_ms", findings->longest_stall_ms);
    check_json_figure("stall_interval_seconds",
                      long_stalls >= 2 ? findings->seconds / long_stalls : NAN);
    check_json_figure("most_queue_ms", findings->most_queue_ms);
    check_json_figure("usual_queue_ms", findings->usual_queue_ms);
    json_bool("queue_is_growing", findings->queue_growth_ms > 0);
    check_json_figure("mtu_bytes", outcome->sent.packet_bytes + outcome->ip_header_bytes);
    json_bool("mtu_is_limited", outcome->is_mtu_limited);
    check_json_figure("drift_ppm", findings->drift_ppm);
    check_json_figure("sender_stalls", outcome->sent.stalls.count);
    check_json_figure("longest_sender_stall_ms",
                      1e3 * own_stalls_longest_seconds(&outcome->sent.stalls));
    print_json_histogram(findings);
    json_end();
}

void findings_report(const struct check_outcome *outcome)
{
    print_words(outcome);
    print_json(outcome);
}
