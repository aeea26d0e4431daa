#include "program/aoo/stream/streaming.h"

#include "program/aoo/report.h"

bool streaming_check(struct streaming *streaming, const struct word_list *targets)
{
    return audio_flags_check(&streaming->audio) && group_flags_check(&streaming->group) &&
           target_list_parse(&streaming->targets, targets, streaming->group.group);
}

bool streaming_create(struct streaming *streaming, bool is_source)
{
    const aoot_result result = (is_source ? aoot_source_create : aoot_sink_create)(
        &streaming->object, USUAL_RATE_HZ, USUAL_CHANNELS, USUAL_BUFFER_FRAMES);
    streaming->link.object = streaming->far_ends.object = streaming->object;
    streaming->link.is_source = streaming->far_ends.is_source = is_source;
    streaming->link.has_meters = display_needs_meters();
    return report_unless_ok(result, NULL) &&
           network_flags_apply(&streaming->network, streaming->object);
}

bool streaming_connect(struct streaming *streaming)
{
    return target_list_begin(&streaming->targets, streaming->object, streaming->link.is_source) &&
           group_flags_connect(&streaming->group, streaming->object, &streaming->client);
}

static void handle_object(void *user, const aoot_event *event)
{
    struct streaming *streaming = user;
    target_list_handle(&streaming->targets, event);
    far_end_list_handle(&streaming->far_ends, event);
    streaming->handle(streaming->user, event);
}

static void handle_client(void *user, const aoot_event *event)
{
    struct streaming *streaming = user;
    group_report_event(NULL, event);
    target_list_handle(&streaming->targets, event);
}

void streaming_service(struct streaming *streaming, struct display_state state)
{
    loop_take_events(streaming->client, handle_client, streaming);
    loop_take_events(streaming->object, handle_object, streaming);
    far_end_list_service(&streaming->far_ends);
    device_service(&streaming->device);
    if (device_is_lost(&streaming->device)) state.remark = "waiting for the device";
    display_update(&streaming->display, &streaming->link, &streaming->far_ends, state);
}

bool streaming_is_over(const struct streaming *streaming)
{
    const struct audio_flags *audio = &streaming->audio;
    return !audio->file && audio->seconds > 0 &&
           audio_link_seconds(&streaming->link) >= audio->seconds;
}

void streaming_release(struct streaming *streaming)
{
    device_close(&streaming->device);
    aoot_destroy(streaming->object);
    aoot_destroy(streaming->client);
}
