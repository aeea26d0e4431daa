#include "program/aoo/stream/display.h"

#include "program/aoo/json.h"
#include "program/aoo/loop.h"
#include "program/aoo/printable.h"
#include "program/aoo/report.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static const double FRAME_SECONDS = 0.1, JSON_SECONDS = 1;
static const double METER_RANGE_DB = 60, FALL_DB_PER_FRAME = 3;

/* Up to two channels have a bar each; more have a column each. */
enum { MOST_BARS = 2, BAR_COLUMNS = 10, MOST_COLUMNS = 32, PART_BYTES = 128 };

bool display_needs_meters(void)
{
    return json_is_enabled() || report_status_columns() > 0;
}

static void take_peaks(struct display *display, struct audio_link *link)
{
    for (int c = 0; c < link->channels; c++) {
        const float peak = audio_link_take_peak(link, c);
        const double above_floor = fmin(20 * log10((double)peak) + METER_RANGE_DB, METER_RANGE_DB);
        display->shown_db[c] = fmax(fmax(above_floor, display->shown_db[c] - FALL_DB_PER_FRAME), 0);
        display->peaks[c] = fmaxf(display->peaks[c], peak);
    }
}

static void write_json(struct display *display, int channels, double seconds)
{
    json_begin("level");
    json_number("seconds", round(seconds * 1e3) / 1e3);
    json_begin_array("peak_db");
    for (int c = 0; c < channels; c++)
        json_number(NULL, round(200 * log10((double)display->peaks[c])) / 10);
    json_end_array();
    json_end();
    memset(display->peaks, 0, sizeof display->peaks);
}

/* A '!' is full scale. */
static void draw_meters(const struct display *display, int channels, char *text)
{
    static const char SHADES[] = " .:-=+*#!";
    *text++ = '[';
    for (int c = 0; channels <= MOST_BARS && c < channels; c++) {
        const double share = display->shown_db[c] / METER_RANGE_DB;
        if (c > 0) *text++ = '|';
        for (int i = 0; i < BAR_COLUMNS; i++) *text++ = share * BAR_COLUMNS > i ? '=' : ' ';
        if (share >= 1) text[-1] = '!';
    }
    const int per_column = (channels + MOST_COLUMNS - 1) / MOST_COLUMNS;
    for (int first = 0; channels > MOST_BARS && first < channels; first += per_column) {
        double share = 0;
        for (int c = first; c < first + per_column && c < channels; c++)
            share = fmax(share, display->shown_db[c] / METER_RANGE_DB);
        *text++ = SHADES[(int)ceil(share * (sizeof SHADES - 3)) + (share >= 1)];
    }
    *text++ = ']';
    *text = '\0';
}

static void describe_far_ends(const struct far_end_list *list, char text[PART_BYTES])
{
    const char *noun = list->is_source ? "sink" : "source";
    const size_t length = (size_t)snprintf(text, PART_BYTES, "%d %s%s", list->count, noun,
                                           list->count == 1 ? "" : "s");
    const double ms = far_end_list_highest(list, list->is_source ? "round_trip_ms" : "latency_ms");
    const double loss = far_end_list_highest(list, list->is_source ? "loss" : "concealed");
    if (!(ms > 0)) return;
    if (list->is_source)
        snprintf(text + length, PART_BYTES - length, ", ping %.1f ms, loss %.1f %%", ms,
                 100 * loss);
    else
        snprintf(text + length, PART_BYTES - length, ", latency %.0f ms, %.0f blocks lost", ms,
                 loss);
}

void display_update(struct display *display, struct audio_link *link,
                    const struct far_end_list *far_ends, struct display_state state)
{
    if (!link->has_meters || !loop_is_due(&display->next_frame_seconds, FRAME_SECONDS)) return;
    take_peaks(display, link);
    if (json_is_enabled()) {
        if (loop_is_due(&display->next_json_seconds, JSON_SECONDS))
            write_json(display, link->channels, state.seconds);
        return;
    }
    char meters[PART_BYTES], figures[PART_BYTES], progress[PART_BYTES] = "";
    draw_meters(display, link->channels, meters);
    describe_far_ends(far_ends, figures);
    if (state.total_seconds > 0)
        snprintf(progress, sizeof progress, "/%.16s %3.0f%%",
                 printable_duration(state.total_seconds).text,
                 fmin(100 * state.seconds / state.total_seconds, 100));
    report_status("%s%s %s %s", printable_duration(state.seconds).text, progress, meters,
                  state.remark ? state.remark : figures);
}
