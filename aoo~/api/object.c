#include "api/object.h"

#include "os/lock.h"

#include <stdio.h>
#include <stdlib.h>

aoot_object *api_object_create(unsigned kind)
{
    aoot_object *object = calloc(1, sizeof *object);
    if (!object) return NULL;
    object->kind = kind;
    object->is_binary = true;
    object->lock = lock_create();
    if (object->lock) return object;
    free(object);
    return NULL;
}

void aoot_destroy(aoot_object *object)
{
    if (!object) return;
    if (object->kind == KIND_SOURCE) rtp_sender_destroy(object->source.rtp);
    if (object->kind == KIND_SINK) rtp_receiver_destroy(object->sink.rtp);
    if (object->kind == KIND_CLIENT) client_port_close(object->client.connection);
    key_release(&object->key);
    host_names_release(&object->names);
    binding_destroy(&object->binding);
    if (object->kind == KIND_SOURCE) source_destroy(object->source.engine);
    if (object->kind == KIND_SINK) sink_destroy(object->sink.engine);
    host_audio_release(&object->audio);
    api_events_release(&object->events);
    lock_destroy(object->lock);
    free(object);
}

static const char *kind_name(unsigned kind)
{
    return kind == KIND_SOURCE ? "source" : kind == KIND_SINK ? "sink" : "client";
}

aoot_result api_enter(aoot_object *object, unsigned kinds)
{
    if (!object) return error_check_pointer(object, "the object");
    if (!(object->kind & kinds))
        return error_set(AOOT_ERROR_KIND, "this call is not for a %s", kind_name(object->kind));
    lock_acquire(object->lock);
    return AOOT_OK;
}

aoot_result api_leave(aoot_object *object, aoot_result result)
{
    lock_release(object->lock);
    return result;
}

aoot_result api_leave_changed(aoot_object *object, aoot_result result)
{
    if (object->kind == KIND_SOURCE && object->source.rtp) rtp_sender_follow(object->source.rtp);
    if (object->kind == KIND_SINK && object->sink.rtp) rtp_receiver_follow(object->sink.rtp);
    binding_wake(&object->binding);
    return api_leave(object, result);
}

aoot_result aoot_set_name(aoot_object *object, const char *name)
{
    aoot_result result = error_check_pointer(name, "the name");
    if (!result) result = error_check_length(name, "the name", AOOT_MAX_NAME_BYTES);
    if (!result) result = api_enter(object, KIND_STREAMING);
    if (result) return result;
    (void)snprintf(object->binding.object_name, sizeof object->binding.object_name, "%s", name);
    return api_leave(object, AOOT_OK);
}

int api_list_far_ends(aoot_object *object, struct endpoint far_ends[MAX_FAR_ENDS])
{
    return object->kind == KIND_SOURCE ? source_list_sinks(object->source.engine, far_ends)
                                       : sink_list_sources(object->sink.engine, far_ends);
}

struct rtp_sender *api_rtp_sender(aoot_object *object)
{
    struct api_source *source = &object->source;
    if (!source->rtp)
        source->rtp =
            rtp_sender_create(&object->binding, source->engine, &source->format, &source->settings);
    if (!source->rtp) error_no_memory();
    return source->rtp;
}

aoot_result api_check_bound(const aoot_object *object)
{
    if (object->binding.node) return AOOT_OK;
    return error_set(AOOT_ERROR_STATE, "the object is on no port; give it one first");
}

aoot_result api_take_data(const aoot_data *data, size_t most_bytes, struct typed_data *content)
{
    *content = (struct typed_data){0};
    if (!data || data->size == 0) return AOOT_OK;
    if (data->size > most_bytes)
        return error_set(AOOT_ERROR_ARGUMENT, "the data has %.0f bytes; expected %d at most",
                         (double)data->size, (int)most_bytes);
    *content = (struct typed_data){data->type, data->size, data->bytes};
    const aoot_result result = error_check_pointer(data->bytes, "the data's pointer");
    return result ? result : error_check_range(data->type, "the data's type", 0, INT32_MAX);
}
