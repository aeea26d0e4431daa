/* What is missing in one file. For the main thread. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Later ones are only counted, so that a long take on a bad path takes no more memory. */
enum { MAX_LISTED_GAPS = 1000 };

struct gap {
    int64_t frame, frames;
    bool is_lost; /* else its source was absent */
};

/* Begins as all zeros. */
struct gap_list {
    struct gap gaps[MAX_LISTED_GAPS]; /* in the order of time */
    int listed_count;
    int64_t count, frames;
};

void gap_list_add(struct gap_list *list, struct gap gap);

/* As lines of results, and as fields of the JSON object that is open. */
void gap_list_print(const struct gap_list *list, int rate_hz);
void gap_list_write_json(const struct gap_list *list, int rate_hz);
