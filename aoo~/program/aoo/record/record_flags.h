/* The command line of `aoo record`. */
#pragma once

#include "program/aoo/group_flags.h"
#include "program/aoo/network_flags.h"

struct record_flags {
    const char *folder;
    const char *rtp_description, *sap_name;
    double seconds, wait_seconds; /* the first is 0 for a take that a signal ends */
    int rate_hz;                  /* AOOT_KEEP for --exact */
    int most_files;
    bool is_exact, is_ensemble;
    struct network_flags network;
    struct group_flags group;
};

/* As flags_read(). */
bool record_flags_read(struct record_flags *flags, char *words[], int *status);
