/* The library's entry. */
#include "pd/classes.h"
#include "pd/entry.h"
#include "pd/signals.h"
#include "pd/streaming/event_output.h"

#include <stdatomic.h>

/* Pd calls this once for each binary that it loads, and once in each of its instances. Classes
 * belong to all instances, so only the first call has anything to do. */
void aoo_tilde_setup(void)
{
    static atomic_flag is_set_up = ATOMIC_FLAG_INIT;
    if (atomic_flag_test_and_set(&is_set_up)) return;

    event_output_begin_time();
    signals_setup();
    send_object_setup();
    receive_object_setup();
    ambi_encode_setup();
    ambi_decode_setup();
    limiter_object_setup();
    ensemble_name_object_setup();
    ensemble_seats_object_setup();
    ensemble_click_object_setup();
    client_object_setup();
    server_object_setup();
    pack_object_setup();
    unpack_object_setup();
    route_object_setup();
    library_object_setup();
}
