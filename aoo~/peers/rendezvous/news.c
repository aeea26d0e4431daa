#include "peers/rendezvous/news.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { PILE_BYTES = 8 << 20, SENTENCE_BYTES = 512 };

static size_t size_of(const char *text)
{
    return (text ? strlen(text) : 0) + 1;
}

static char *append(char **end, const char *text)
{
    char *copy = memcpy(*end, text ? text : "", size_of(text));
    *end += size_of(text);
    return copy;
}

void news_post(struct newsfeed *feed, const struct news *draft)
{
    const size_t bytes = sizeof *draft + size_of(draft->group) + size_of(draft->user) +
                         size_of(draft->text) + draft->parcel.size;
    struct news *news = malloc(bytes);
    if (!news) return;
    *news = *draft;
    news->bytes = bytes;
    char *end = (char *)(news + 1), *text = append(&end, draft->text);
    news_make_printable(text);
    news->text = text;
    news->group = append(&end, draft->group);
    news->user = append(&end, draft->user);
    if (draft->parcel.size > 0)
        news->parcel.bytes = memcpy(end, draft->parcel.bytes, draft->parcel.size);
    atomic_fetch_add(&feed->bytes, bytes);
    handoff_give(&feed->posted, &news->link);
}

__attribute__((format(printf, 3, 0))) static void post_sentence(struct newsfeed *feed,
                                                                struct failure_name failure,
                                                                const char *format, va_list values)
{
    char text[SENTENCE_BYTES];
    (void)vsnprintf(text, sizeof text, format, values);
    if (!news_is_piling_up(feed))
        news_post(feed, &(struct news){.kind = NEWS_PROBLEM, .text = text, .failure = failure});
}

void news_post_problem(struct newsfeed *feed, const char *format, ...)
{
    va_list values;
    va_start(values, format);
    post_sentence(feed, (struct failure_name){0}, format, values);
    va_end(values);
}

void news_post_failure(struct newsfeed *feed, const char *action, const char *cause,
                       const char *format, ...)
{
    va_list values;
    va_start(values, format);
    post_sentence(feed, (struct failure_name){action, cause}, format, values);
    va_end(values);
}

bool news_is_piling_up(struct newsfeed *feed)
{
    return atomic_load(&feed->bytes) > PILE_BYTES;
}

struct news *news_take(struct newsfeed *feed)
{
    if (!feed->taken.first) fifo_push_all(&feed->taken, handoff_take_all(&feed->posted));
    struct news *news = (struct news *)fifo_pop(&feed->taken);
    if (news) atomic_fetch_sub(&feed->bytes, news->bytes);
    return news;
}

void news_clear(struct newsfeed *feed)
{
    for (struct news *news; (news = news_take(feed));) free(news);
}

/* The length of the printable character at `at`, or 0. */
static size_t printable_length(const uint8_t *at)
{
    if (at[0] < 0x80) return at[0] >= ' ' && at[0] != 0x7f;
    if (at[0] < 0xc2 || at[0] > 0xf4 || (at[0] == 0xc2 && at[1] < 0xa0)) return 0;
    const size_t length = at[0] < 0xe0 ? 2 : at[0] < 0xf0 ? 3 : 4;
    for (size_t i = 1; i < length; i++)
        if ((at[i] & 0xc0) != 0x80) return 0;
    return length;
}

void news_make_printable(char *text)
{
    while (*text) {
        const size_t length = printable_length((const uint8_t *)text);
        if (length == 0) *text = '?';
        text += length;
    }
}
