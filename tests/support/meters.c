#include "support/meters.h"

#include <stdio.h>

static const double WINDOW_SECONDS = 0.0025;
enum { NOISE_MATCH_FRAMES = 6 };

int64_t frame_at(const struct speaker *speaker, double seconds)
{
    int64_t low = 0, high = speaker->frames;
    while (low < high) {
        const int64_t middle = (low + high) / 2;
        if (speaker->seconds[middle] < seconds)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* A meter must not pass for want of audio. */
static int64_t end_of_span(const struct speaker *speaker, double from, double to)
{
    assert_true(frame_at(speaker, from) < frame_at(speaker, to));
    return frame_at(speaker, to);
}

static double age_ms(const struct speaker *speaker, int channel, int64_t frame, double least_level)
{
    const double x = sample_at(speaker, channel, frame), y = sample_at(speaker, channel + 1, frame);
    if (x * x + y * y < least_level * least_level) return NAN;
    const double turns = speaker->seconds[frame] / HANDS_SECONDS - atan2(y, x) / (2 * PI);
    return 1e3 * HANDS_SECONDS * (turns - floor(turns + 0.25));
}

double latency_ms_on(const struct speaker *speaker, int channel, double seconds)
{
    const int64_t first = min_int64(frame_at(speaker, seconds), speaker->frames - 32);
    double sum = 0;
    for (int i = 0; i < 32; i++) sum += age_ms(speaker, channel, first + i, 0.01);
    return sum / 32;
}

double latency_ms(const struct speaker *speaker, double seconds)
{
    return latency_ms_on(speaker, 1, seconds);
}

struct range latency_range_ms(const struct speaker *speaker, double from, double to)
{
    struct range range = {NAN, NAN};
    for (int64_t i = frame_at(speaker, from), end = end_of_span(speaker, from, to); i < end;
         i += 7) {
        const double age = age_ms(speaker, 1, i, 0.99 * TONE_LEVEL);
        range = (struct range){fmin(range.least, age), fmax(range.most, age)};
    }
    return range;
}

struct tone_fit fit_tone(const struct speaker *speaker, int channel, double hz, double from,
                         double to)
{
    const int64_t first = frame_at(speaker, from), end = end_of_span(speaker, from, to);
    const double *seconds = speaker->seconds, frames = (double)(end - first);
    const double turn = 2 * PI * hz * (seconds[end - 1] - seconds[first]) / (frames - 1);
    const double turn_sin = sin(turn), turn_cos = cos(turn);
    double s = sin(2 * PI * hz * seconds[first]), c = cos(2 * PI * hz * seconds[first]);
    double ss = 0, cc = 0, sc = 0, xs = 0, xc = 0, xx = 0;
    for (int64_t i = first; i < end; i++) {
        const double x = sample_at(speaker, channel, i), next_s = s * turn_cos + c * turn_sin;
        ss += s * s, cc += c * c, sc += s * c, xs += x * s, xc += x * c, xx += x * x;
        c = c * turn_cos - s * turn_sin;
        s = next_s;
    }
    const double determinant = ss * cc - sc * sc;
    const double a = (xs * cc - xc * sc) / determinant, b = (xc * ss - xs * sc) / determinant;
    return (struct tone_fit){hypot(a, b), -atan2(b, a) / (2 * PI * hz),
                             sqrt(2 * fabs(xx - a * xs - b * xc) / frames)};
}

static int count_gaps(const struct event_log *log, double from, double to)
{
    int gaps = 0;
    for (int i = 0; i < log->count; i++) {
        const struct logged_event *entry = &log->entries[i];
        gaps += entry->event->kind == EVENT_BLOCK_DROPPED && entry->seconds >= from &&
                entry->seconds < to;
    }
    return gaps;
}

double damaged_ms_of(const struct speaker *speaker, int channel, struct signal tone, double from,
                     double to)
{
    const double end = speaker->seconds[end_of_span(speaker, from, to) - 1];
    const double hop = 0.8 * WINDOW_SECONDS;
    int damaged = 0;
    for (int i = 0; from + i * hop + WINDOW_SECONDS <= end; i++) {
        const double start = from + i * hop;
        const struct tone_fit fit =
            fit_tone(speaker, channel, tone.hz, start, start + WINDOW_SECONDS);
        damaged += !(fabs(fit.level / tone.level - 1) < 0.1 && fit.residual < 0.0316 * fit.level);
    }
    const int hidden = speaker->settings.conceal ? count_gaps(&speaker->log, from, to) : 0;
    return 1e3 * hop * max_int(damaged, hidden);
}

double damaged_ms(const struct speaker *speaker, double from, double to)
{
    return damaged_ms_of(speaker, 0, probe_signal(), from, to);
}

/* The peak of x[i] + a x[i - 1] + b x[i - 2]. */
static double filtered_peak(const struct speaker *speaker, int channel, double from, double to,
                            double a, double b)
{
    double most = 0;
    const int64_t end = end_of_span(speaker, from, to);
    for (int64_t i = max_int64(frame_at(speaker, from), 2); i < end; i++) {
        const double size =
            fabs(sample_at(speaker, channel, i) + a * sample_at(speaker, channel, i - 1) +
                 b * sample_at(speaker, channel, i - 2));
        if (isnan(size)) return NAN;
        most = greater(most, size);
    }
    return most;
}

double peak(const struct speaker *speaker, int channel, double from, double to)
{
    return filtered_peak(speaker, channel, from, to, 0, 0);
}

double largest_step(const struct speaker *speaker, int channel, double from, double to)
{
    return filtered_peak(speaker, channel, from, to, -1, 0);
}

double largest_click(const struct speaker *speaker, int channel, double from, double to)
{
    const double turn = 2 * PI * TONE_HZ / speaker->host->plan.rate_hz;
    return filtered_peak(speaker, channel, from, to, -2 * cos(turn), 1);
}

struct sound find_sound(const struct speaker *speaker, int channel, double threshold, double from,
                        double to)
{
    int64_t first = frame_at(speaker, from), end = end_of_span(speaker, from, to);
    while (first < end && fabsf(sample_at(speaker, channel, first)) <= threshold) first++;
    while (first < end && fabsf(sample_at(speaker, channel, end - 1)) <= threshold) end--;
    return (struct sound){first, end - first, first < end ? speaker->seconds[first] : NAN};
}

int64_t find_noise(const struct speaker *speaker, int64_t frame, int64_t most)
{
    assert_true(frame + NOISE_MATCH_FRAMES <= speaker->frames);
    for (int64_t candidate = 0; candidate <= most; candidate++) {
        int i = 0;
        while (i < NOISE_MATCH_FRAMES &&
               sample_at(speaker, 0, frame + i) == noise_at(0, candidate + i))
            i++;
        if (i == NOISE_MATCH_FRAMES) return candidate;
    }
    return -1;
}

int64_t wrong_noise_samples(const struct speaker *speaker, double from, double to)
{
    const int64_t first = frame_at(speaker, from), end = end_of_span(speaker, from, to);
    const int64_t origin = find_noise(speaker, first, (int64_t)(from * MAX_RATE_HZ));
    int64_t wrong = 0;
    for (int64_t i = first; i < end; i++)
        for (int c = 0; c < speaker->channels; c++)
            wrong += sample_at(speaker, c, i) != noise_at(c, origin + i - first);
    return wrong;
}

int count_events(const struct event_log *log, enum event_kind kind)
{
    int count = 0;
    for (int i = 0; i < log->count; i++) count += log->entries[i].event->kind == kind;
    return count;
}

double sum_events(const struct event_log *log, enum event_kind kind)
{
    double sum = 0;
    for (int i = 0; i < log->count; i++)
        if (log->entries[i].event->kind == kind) sum += log->entries[i].event->figures[0];
    return sum;
}

const struct logged_event *nth_event(const struct event_log *log, enum event_kind kind, int n)
{
    if (n < 0) n += count_events(log, kind);
    for (int i = 0; i < log->count; i++)
        if (log->entries[i].event->kind == kind && n-- == 0) return &log->entries[i];
    fail_msg("too few events of kind %d in: %s", (int)kind, event_story(log));
    return NULL;
}

static const char *word_for(const struct event *event)
{
    static const char *const states[] = {"state0", "state1", "state2"};
    switch (event->kind) {
    case EVENT_ADD: return "add";
    case EVENT_REMOVE: return "remove";
    case EVENT_PROBLEM: return "problem";
    case EVENT_INVITE: return "invite";
    case EVENT_UNINVITE: return "uninvite";
    case EVENT_FORMAT: return "format";
    case EVENT_START: return "start";
    case EVENT_STOP: return "stop";
    case EVENT_STATE: return states[(int)event->figures[0]];
    case EVENT_LATENCY: return "latency";
    case EVENT_LATENCY_NEEDED: return "latency_needed";
    case EVENT_CUE: return "cue";
    case EVENT_UNDERRUN: return "underrun";
    case EVENT_OVERRUN: return "overrun";
    case EVENT_INVITE_DECLINE: return "invite_decline";
    case EVENT_INVITE_TIMEOUT: return "invite_timeout";
    case EVENT_UNINVITE_TIMEOUT: return "uninvite_timeout";
    default: return NULL;
    }
}

const char *event_story(const struct event_log *log)
{
    static char story[2048];
    size_t length = 0;
    story[0] = '\0';
    for (int i = 0; i < log->count && length < sizeof story - 32; i++) {
        const char *word = word_for(log->entries[i].event);
        if (word) length += (size_t)snprintf(story + length, 32, "%s%s", length ? " " : "", word);
    }
    return story;
}

static double await_stat(struct host *host, const struct event_log *log, const char *name)
{
    const int known = log->count;
    world_run(host->world, 1e-3 + 2.0 * host->plan.period_frames / host->plan.rate_hz);
    for (int i = log->count - 1; i >= known; i--) {
        const struct event *event = log->entries[i].event;
        if (event->kind == EVENT_STAT && strcmp(event->text, name) == 0) return event->figures[0];
    }
    return NAN;
}

double speaker_stat(struct speaker *speaker, const char *name)
{
    sink_request_stats(speaker->sink);
    return await_stat(speaker->host, &speaker->log, name);
}

double mic_stat(struct mic *mic, const char *name)
{
    source_request_stats(mic->source);
    return await_stat(mic->host, &mic->log, name);
}

void expect_one_complaint(const struct event_log *log, const char *words)
{
    assert_int_equal(count_events(log, EVENT_PROBLEM), 1);
    assert_non_null(strstr(nth_event(log, EVENT_PROBLEM, 0)->event->text, words));
}

void assert_content(struct typed_data content, int32_t type, const void *bytes, size_t size)
{
    assert_int_equal(content.type, type);
    assert_int_equal(content.size, size);
    assert_memory_equal(content.bytes, bytes, size);
}
