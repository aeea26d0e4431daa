/* Sorts a recorder's tracks into files, and tells the user of those. For the main thread. */
#pragma once

#include "program/aoo/printable.h"
#include "program/aoo/record/disk_writer.h"
#include "program/aoo/record/gap_list.h"

struct recorded_file {
    struct printed name, source;
    int rate_hz, channels;
    int track;             /* the latest that has brought audio */
    int64_t resumed_frame; /* where that began */
    int64_t end_frame;     /* of its audio */
    bool is_reported;
    float peak; /* since the last status line */
    struct gap_list missing;
};

/* Begins as all zeros, but for the first two. */
struct take_files {
    struct disk_writer *writer;
    int most_files;

    struct recorded_file *files[MAX_TAKE_FILES]; /* by the writer's index */
    int count;
    bool has_refused;
};

/* Takes an AOOT_EVENT_TRACK_AUDIO or _GAP. Each track gets a file that is named after its source;
 * but with a `player`, all tracks of that name and format share one. */
void take_files_add(struct take_files *files, const aoot_event *event, const char *player);

/* Tells of the files that have been created since the last call. */
void take_files_report_new(struct take_files *files);

void take_files_show_status(struct take_files *files, double seconds);

/* After disk_writer_finish(): each file, and what is missing in it. */
void take_files_report_all(const struct take_files *files);

void take_files_release(struct take_files *files);
