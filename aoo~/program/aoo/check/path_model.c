#include "program/aoo/check/path_model.h"

#include <math.h>
#include <stdlib.h>

/* A span with this many standard deviations more bursts than the mean keeps its own rate. */
static const double SPAN_SECONDS = 1, BAD_SPAN_DEVIATIONS = 5;

static const double MAX_CHANCE = 0.99;

struct loss_chances loss_chances_of(double loss, double mean_burst_packets)
{
    const double burst = fmax(mean_burst_packets, 1), share = fmin(loss, MAX_CHANCE);
    return (struct loss_chances){fmin(share / (burst * (1 - share)), MAX_CHANCE),
                                 fmin(1 - 1 / burst, MAX_CHANCE)};
}

static void mark_outages(struct path_model *model)
{
    const struct packet_trace *trace = model->trace;
    for (int first = 0, end = 0; first < trace->count; first = ++end) {
        while (end < trace->count && isnan(trace->delays[end])) end++;
        if (!packet_burst_is_outage(trace, end - first)) continue;
        for (int i = first; i < end; i++) model->after_arrival[i] = 1;
    }
}

struct loss_count {
    double packets, lost, bursts;
};

static struct loss_count count_losses(const struct path_model *model, int first, int end)
{
    const float *delays = model->trace->delays;
    struct loss_count count = {0};
    for (int i = first; i < end; i++) {
        if (model->after_arrival[i] == 1) continue;
        count.packets++;
        count.lost += isnan(delays[i]) != 0;
        count.bursts += isnan(delays[i]) && (i == 0 || !isnan(delays[i - 1]));
    }
    return count;
}

static struct loss_chances chances_of_count(struct loss_count count)
{
    if (count.bursts == 0) return (struct loss_chances){0};
    return loss_chances_of(count.lost / count.packets, count.lost / count.bursts);
}

static void fit_losses(struct path_model *model)
{
    const int count = model->trace->count, span = packet_trace_span(model->trace, SPAN_SECONDS);
    const struct loss_count all = count_losses(model, 0, count);
    const struct loss_chances usual = chances_of_count(all);
    const double expected = all.bursts * span / count;
    model->after_loss = usual.after_loss;
    model->has_chance_loss = all.lost > 0;
    for (int first = 0; first < count; first += span) {
        const int end = first + span < count ? first + span : count;
        const struct loss_count own = count_losses(model, first, end);
        const bool is_bad = own.bursts > expected + BAD_SPAN_DEVIATIONS * sqrt(expected + 1);
        const double chance = (is_bad ? chances_of_count(own) : usual).after_arrival;
        for (int i = first; i < end; i++)
            if (model->after_arrival[i] < 1) model->after_arrival[i] = (float)chance;
    }
}

bool path_model_init(struct path_model *model, const struct packet_trace *trace,
                     const struct path_findings *findings)
{
    const size_t count = (size_t)trace->count;
    float *memory = calloc(3 * count, sizeof *memory);
    if (!memory) return false;
    *model = (struct path_model){.trace = trace,
                                 .jitter_seconds = findings->jitter_ms / 1e3,
                                 .delays = memory,
                                 .holds = memory + count,
                                 .after_arrival = memory + 2 * count};
    packet_trace_holds(trace, model->holds);
    mark_outages(model);
    fit_losses(model);
    uint64_t random = UINT64_C(0x9e3779b97f4a7c15);
    for (int i = 0; i < trace->count; i++)
        model->delays[i] =
            isnan(trace->delays[i]) ? (float)path_model_delay(model, i, &random) : trace->delays[i];
    return true;
}

void path_model_release(struct path_model *model)
{
    free(model->delays);
}

bool path_model_loses(const struct path_model *model, int packet, bool follows_loss,
                      uint64_t *random)
{
    const double chance = model->after_arrival[packet];
    return chance == 1 || path_model_random(random) < (follows_loss ? model->after_loss : chance);
}

double path_model_delay(const struct path_model *model, int packet, uint64_t *random)
{
    return fmax(model->holds[packet], model->jitter_seconds * path_model_random(random));
}
