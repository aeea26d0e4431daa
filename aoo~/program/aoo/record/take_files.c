#include "program/aoo/record/take_files.h"

#include "program/aoo/json.h"
#include "program/aoo/report.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* One character for each file, a step for every 8 dB up to full scale. */
static const char *const METER_STEPS[] = {"_", "▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
enum { METER_TOP = 8, METER_STEP_DB = 8, METER_STEP_BYTES = 3 };

static int find_file(const struct take_files *files, const aoot_event *event, const char *player)
{
    for (int i = 0; i < files->count; i++) {
        const struct recorded_file *file = files->files[i];
        const bool has_format =
            file->rate_hz == event->format.rate_hz && file->channels == event->format.channels;
        if (player ? has_format && strcmp(file->name.text, player) == 0
                   : file->track == (int)event->values[0])
            return i;
    }
    return -1;
}

/* Without the port, which changes when a source restarts. */
static struct printed name_of(const aoot_endpoint *source, const char *player)
{
    struct printed name;
    if (player)
        (void)snprintf(name.text, sizeof name.text, "%s", player);
    else
        (void)snprintf(name.text, sizeof name.text, "%s_id%d",
                       source->user ? source->user : source->host, (int)source->id);
    return name;
}

static int add_file(struct take_files *files, const aoot_event *event, const char *player)
{
    const bool has_room = files->count < files->most_files;
    struct recorded_file *file = has_room ? calloc(1, sizeof *file) : NULL;
    if (!file) {
        if (!files->has_refused)
            report_warning("%s and any further sources are not recorded: %s",
                           printable_endpoint(&event->endpoint).text,
                           has_room ? "out of memory" : "see --max-files and --allow");
        files->has_refused = true;
        return -1;
    }
    file->name = name_of(&event->endpoint, player);
    file->source = printable_endpoint(&event->endpoint);
    file->rate_hz = event->format.rate_hz;
    file->channels = event->format.channels;
    file->track = (int)event->values[0];
    files->files[files->count++] = file;
    return disk_writer_add_file(files->writer, file->name.text, file->rate_hz, file->channels);
}

/* A player who has come back from another address is absent only until then. */
static void add_gap(struct recorded_file *file, const aoot_event *event)
{
    struct gap gap = {event->frame, (int64_t)event->values[1], strcmp(event->name, "lost") == 0};
    if (file->track != (int)event->values[0] && gap.frame <= file->resumed_frame &&
        gap.frame + gap.frames > file->resumed_frame)
        gap.frames = file->resumed_frame - gap.frame;
    if (gap.frames > 0) gap_list_add(&file->missing, gap);
}

void take_files_add(struct take_files *files, const aoot_event *event, const char *player)
{
    int index = find_file(files, event, player);
    if (index < 0) index = add_file(files, event, player);
    if (index < 0) return;
    struct recorded_file *file = files->files[index];
    if (event->type == AOOT_EVENT_TRACK_GAP) {
        add_gap(file, event);
        return;
    }
    const int64_t end_frame = event->frame + (int64_t)event->values[1];
    if (end_frame > file->end_frame) {
        if (file->track != (int)event->values[0]) file->resumed_frame = event->frame;
        file->track = (int)event->values[0];
        file->end_frame = end_frame;
    }
    const float *samples = event->data.bytes;
    const size_t metered = report_status_columns() > 0 ? event->data.size / sizeof *samples : 0;
    for (size_t i = 0; i < metered; i++) file->peak = fmaxf(file->peak, fabsf(samples[i]));
    const int64_t frames = end_frame - event->frame;
    if (!disk_writer_add_audio(files->writer, index, event->frame, samples, frames))
        gap_list_add(&file->missing, (struct gap){event->frame, frames, true});
}

static void begin_json(const char *event, const struct recorded_file *file, const char *path)
{
    json_begin(event);
    json_text("path", path);
    json_text("name", file->name.text);
    json_text("source", file->source.text);
    json_number("rate_hz", file->rate_hz);
    json_number("channels", file->channels);
}

void take_files_report_new(struct take_files *files)
{
    for (int i = 0; i < files->count; i++) {
        struct recorded_file *file = files->files[i];
        const char *path = disk_writer_path(files->writer, i);
        if (file->is_reported || !path) continue;
        file->is_reported = true;
        report_note("recording %s into '%s': %d channel%s at %d Hz", file->source.text, path,
                    file->channels, file->channels == 1 ? "" : "s", file->rate_hz);
        begin_json("track", file, path);
        json_end();
    }
}

void take_files_show_status(struct take_files *files, double seconds)
{
    char meters[MAX_TAKE_FILES * METER_STEP_BYTES + 1] = "";
    size_t size = 0;
    double gaps = 0;
    for (int i = 0; i < files->count; i++) {
        struct recorded_file *file = files->files[i];
        const double step = ceil(METER_TOP + 20 * log10(file->peak + 1e-9) / METER_STEP_DB);
        size += (size_t)snprintf(meters + size, sizeof meters - size, "%s",
                                 METER_STEPS[(int)fmin(fmax(step, 0), METER_TOP)]);
        file->peak = 0;
        gaps += (double)file->missing.count;
    }
    report_status("%s  %d file%s  %.0f gap%s  %s", printable_duration(seconds).text, files->count,
                  files->count == 1 ? "" : "s", gaps, gaps == 1 ? "" : "s", meters);
}

void take_files_report_all(const struct take_files *files)
{
    if (files->count == 0) report_warning("nothing was recorded: no source has sent audio");
    for (int i = 0; i < files->count; i++) {
        const struct recorded_file *file = files->files[i];
        const char *path = disk_writer_path(files->writer, i);
        if (!path) continue;
        const double frames = (double)disk_writer_frames(files->writer, i);
        const struct printed length = printable_duration(frames / file->rate_hz);
        if (frames < (double)file->end_frame)
            report_result("%s: %s, cut short", path, length.text);
        else if (file->missing.count == 0)
            report_result("%s: %s, nothing missing", path, length.text);
        else
            report_result("%s: %s, %.3f s missing", path, length.text,
                          (double)file->missing.frames / file->rate_hz);
        gap_list_print(&file->missing, file->rate_hz);
        begin_json("file", file, path);
        json_number("frames", frames);
        gap_list_write_json(&file->missing, file->rate_hz);
        json_end();
    }
}

void take_files_release(struct take_files *files)
{
    for (int i = 0; i < files->count; i++) free(files->files[i]);
    disk_writer_destroy(files->writer);
}
