#include "program/aoo/record/gap_list.h"

#include "program/aoo/json.h"
#include "program/aoo/printable.h"
#include "program/aoo/report.h"

#include <string.h>

void gap_list_add(struct gap_list *list, struct gap gap)
{
    list->frames += gap.frames;
    int place = list->listed_count;
    while (place > 0 && list->gaps[place - 1].frame > gap.frame) place--;
    struct gap *before = place > 0 ? &list->gaps[place - 1] : NULL;
    if (before && before->is_lost == gap.is_lost && before->frame + before->frames == gap.frame) {
        before->frames += gap.frames;
        return;
    }
    list->count++;
    if (list->listed_count == MAX_LISTED_GAPS) return;
    memmove(&list->gaps[place + 1], &list->gaps[place],
            (size_t)(list->listed_count++ - place) * sizeof gap);
    list->gaps[place] = gap;
}

void gap_list_print(const struct gap_list *list, int rate_hz)
{
    for (const struct gap *gap = list->gaps; gap < list->gaps + list->listed_count; gap++) {
        const int64_t ms = gap->frame * 1000 / rate_hz, seconds = ms / 1000;
        report_result("  at %s.%03d  %.3f s %s", printable_duration((double)seconds).text,
                      (int)(ms % 1000), (double)gap->frames / rate_hz,
                      gap->is_lost ? "lost" : "absent: the stream broke off");
    }
    if (list->count > list->listed_count)
        report_result("  and %.0f more", (double)(list->count - list->listed_count));
}

void gap_list_write_json(const struct gap_list *list, int rate_hz)
{
    json_number("missing_seconds", (double)list->frames / rate_hz);
    json_number("gap_count", (double)list->count);
    json_begin_array("gaps");
    for (const struct gap *gap = list->gaps; gap < list->gaps + list->listed_count; gap++) {
        json_begin_object(NULL);
        json_text("cause", gap->is_lost ? "lost" : "absent");
        json_number("frame", (double)gap->frame);
        json_number("frames", (double)gap->frames);
        json_number("at_seconds", (double)gap->frame / rate_hz);
        json_number("seconds", (double)gap->frames / rate_hz);
        json_end_object();
    }
    json_end_array();
}
