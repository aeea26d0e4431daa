#include "stream/gateway/replay_filter.h"

#include <stdlib.h>
#include <string.h>

/* A sender counts its packets to all addressees together, so the window has to be wide. */
enum { WINDOW_WORDS = 512, WORD_BITS = 64 };

/* Four for each far end, which has a new one whenever it sets its key. They take 4 MB. */
enum { MAX_SESSIONS = 1024 };

struct replay_window {
    struct replay_window *older;
    uint8_t id[SEAL_SESSION_BYTES];
    uint64_t newest_word;
    uint64_t words[WINDOW_WORDS];
};

void replay_filter_release(struct replay_filter *filter)
{
    for (struct replay_window *session = filter->most_recent, *older; session; session = older) {
        older = session->older;
        free(session);
    }
}

/* Takes it out of the list; a new session takes the place of the least recent if need be. */
static struct replay_window *take_session(struct replay_filter *filter, const uint8_t *id)
{
    for (struct replay_window **place = &filter->most_recent, *session; (session = *place);
         place = &session->older) {
        if (memcmp(session->id, id, SEAL_SESSION_BYTES) == 0) {
            *place = session->older;
            return session;
        }
        if (!session->older && filter->count == MAX_SESSIONS) {
            *place = NULL;
            free(session);
            filter->count--;
            break;
        }
    }
    struct replay_window *session = calloc(1, sizeof *session);
    if (!session) return NULL;
    memcpy(session->id, id, SEAL_SESSION_BYTES);
    filter->count++;
    return session;
}

bool replay_filter_admit(struct replay_filter *filter, const struct seal_header *header)
{
    struct replay_window *session = take_session(filter, header->session);
    if (!session) return false;
    session->older = filter->most_recent;
    filter->most_recent = session;

    const uint64_t word = header->counter / WORD_BITS;
    const uint64_t bit = UINT64_C(1) << header->counter % WORD_BITS;
    if (word + WINDOW_WORDS <= session->newest_word) return false;
    if (word > session->newest_word + WINDOW_WORDS) session->newest_word = word - WINDOW_WORDS;
    while (session->newest_word < word) session->words[++session->newest_word % WINDOW_WORDS] = 0;

    const bool is_new = !(session->words[word % WINDOW_WORDS] & bit);
    session->words[word % WINDOW_WORDS] |= bit;
    return is_new;
}
