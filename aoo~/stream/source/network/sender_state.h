/* All that a source's network thread owns. */
#pragma once

#include "stream/source/network/format_refresh.h"
#include "stream/source/network/pending_invitations.h"
#include "stream/source/network/resender.h"
#include "stream/source/network/stream_segmenter.h"
#include "stream/source/shared/source_shared.h"

struct sender {
    struct local_endpoint local_endpoint; /* first, so that its callbacks find the rest */

    struct source_shared *shared;
    struct source_context context;
    struct stream_segmenter segmenter;
    struct resender resender;
    struct pending_invitations invitations;
    struct format_refresh refresh;
};
