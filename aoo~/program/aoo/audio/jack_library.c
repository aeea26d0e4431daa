#include "program/aoo/audio/jack_library.h"

#include "os/linkage.h"

#include <stdio.h>

#define FIND(name)                                                                                 \
    ((jack.name = (__typeof__(jack.name))linkage_find_in(library, "jack_" #name)) != NULL)

static void print_note(const char *text)
{
    fprintf(stderr, "%s\n", text);
}

const struct jack_library *jack_library_load(void)
{
    static struct jack_library jack;
    static bool is_loaded;
    if (is_loaded) return &jack;

    void *library = linkage_load("jack", 0);
    is_loaded = library && FIND(client_open) && FIND(client_close) && FIND(get_client_name) &&
                FIND(get_sample_rate) && FIND(get_buffer_size) && FIND(set_process_callback) &&
                FIND(on_shutdown) && FIND(activate) && FIND(port_register) &&
                FIND(port_get_buffer) && FIND(port_name) && FIND(get_ports) && FIND(connect) &&
                FIND(free) && FIND(set_info_function);
    if (!is_loaded) return NULL;
    jack.set_info_function(print_note);
    return &jack;
}
