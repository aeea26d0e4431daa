#include "program/aoo/audio/jack_driver.h"

#include "program/aoo/audio/jack_library.h"
#include "program/aoo/loop.h"
#include "program/aoo/report.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double CONNECT_RETRY_SECONDS = 1;

struct jack_stream {
    const struct jack_library *jack;
    struct jack_client *client;
    struct audio_link *link;
    int channels;
    struct jack_port *ports[AOOT_MAX_CHANNELS];
    atomic_bool has_shut_down;
    bool has_priority; /* of the audio thread */

    int connected_count;
    double next_connect_seconds;
};

static int process(uint32_t frames, void *user)
{
    struct jack_stream *own = user;
    /* Once, and before any audio: only this thread knows its priority. */
    if (!own->has_priority) aoot_match_priority(own->link->object);
    own->has_priority = true;

    float *buffers[AOOT_MAX_CHANNELS];
    for (int c = 0; c < own->channels; c++)
        buffers[c] = own->jack->port_get_buffer(own->ports[c], frames);
    if (audio_link_process(own->link, buffers, (int)frames) || own->link->is_source) return 0;
    for (int c = 0; c < own->channels; c++) memset(buffers[c], 0, frames * sizeof(float));
    return 0;
}

static void note_shutdown(void *user)
{
    struct jack_stream *own = user;
    atomic_store(&own->has_shut_down, true);
}

static bool register_ports(struct driver_stream *stream, struct jack_stream *own)
{
    const bool is_source = own->link->is_source;
    const unsigned flags =
        JACK_PORT_IS_TERMINAL | (is_source ? JACK_PORT_IS_INPUT : JACK_PORT_IS_OUTPUT);
    for (int c = 0; c < own->channels; c++) {
        char name[32];
        snprintf(name, sizeof name, "%s_%d", is_source ? "in" : "out", c + 1);
        own->ports[c] = own->jack->port_register(own->client, name, JACK_AUDIO_TYPE, flags, 0);
        if (!own->ports[c]) return driver_fail(stream, "JACK has no room for the port %s", name);
    }
    return true;
}

/* Ports that are not there yet are connected when they come. Each is connected only once, so that
 * the user can change that. */
static void connect_ports(struct jack_stream *own, const char *pattern)
{
    const struct jack_library *jack = own->jack;
    const bool is_source = own->link->is_source;
    const char **others = jack->get_ports(own->client, pattern, JACK_AUDIO_TYPE,
                                          is_source ? JACK_PORT_IS_OUTPUT : JACK_PORT_IS_INPUT);
    for (int c = 0; others && others[c] && c < own->channels; c++) {
        if (c != own->connected_count) continue;
        const char *ours = jack->port_name(own->ports[c]);
        const int error =
            jack->connect(own->client, is_source ? others[c] : ours, is_source ? ours : others[c]);
        if (error == 0 || error == EEXIST) own->connected_count++;
    }
    if (others) jack->free((void *)others);
}

/* PipeWire changes both as other clients come and go. */
static bool follow_server(struct driver_stream *stream, struct jack_stream *own)
{
    const int rate_hz = (int)own->jack->get_sample_rate(own->client);
    const int frames = (int)own->jack->get_buffer_size(own->client);
    const struct audio_link *link = own->link;
    if (rate_hz == link->rate_hz && frames == link->usual_frames && own->channels == link->channels)
        return true;
    return driver_prepare(stream, rate_hz, own->channels, frames);
}

static bool open_jack(struct driver_stream *stream)
{
    const struct audio_flags *flags = stream->flags;
    const struct jack_library *jack = jack_library_load();
    if (!jack) return driver_fail(stream, "--jack: JACK's library is not installed");
    struct jack_stream *own = stream->state = calloc(1, sizeof *own);
    if (!own) return driver_fail(stream, "out of memory");
    own->jack = jack;
    own->link = stream->link;
    own->channels = flags->channels ? flags->channels : USUAL_CHANNELS;

    const char *usual_name = own->link->is_source ? "aoo-send" : "aoo-receive";
    int status = 0;
    own->client = jack->client_open(flags->jack_name ? flags->jack_name : usual_name,
                                    JACK_NO_START_SERVER, &status);
    if (!own->client)
        return driver_fail(stream, "--jack: no JACK server is running, or it refuses the client");
    snprintf(stream->name, sizeof stream->name, "JACK (%s)", jack->get_client_name(own->client));
    if (!register_ports(stream, own) || !follow_server(stream, own)) return false;
    jack->on_shutdown(own->client, note_shutdown, own);
    if (jack->set_process_callback(own->client, process, own) || jack->activate(own->client))
        return driver_fail(stream, "--jack: the server does not let the client run");
    if (!flags->connect) return true;
    connect_ports(own, flags->connect);
    if (own->connected_count == 0)
        report_warning("--connect: no JACK port matches '%s' yet", flags->connect);
    return true;
}

static bool service_jack(struct driver_stream *stream)
{
    struct jack_stream *own = stream->state;
    if (atomic_load(&own->has_shut_down)) return false;
    if (stream->flags->connect && own->connected_count < own->channels &&
        loop_is_due(&own->next_connect_seconds, CONNECT_RETRY_SECONDS))
        connect_ports(own, stream->flags->connect);
    return follow_server(stream, own);
}

static void close_jack(struct driver_stream *stream)
{
    struct jack_stream *own = stream->state;
    if (own && own->client) own->jack->client_close(own->client);
    free(own);
    stream->state = NULL;
}

const struct driver JACK_DRIVER = {open_jack, service_jack, close_jack};
