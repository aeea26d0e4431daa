/* A source and a sink that begin in AOO 2.0's dialect; and its parser alone. */
#include "dialect/aoo2/aoo2.h"
#include "fuzz/port.h"
#include "stream/gateway.h"
#include "wire/aoo2/packet.h"

static void speak_aoo2(struct duo *duo)
{
    struct endpoint sink = *speaker_endpoint(duo->speaker);
    source_remove_sink(duo->source, &sink);
    sink.address.dialect = DIALECT_AOO2;
    source_add_sink(duo->source, &sink, true);
}

static void speak_aoo2_in_osc(struct duo *duo)
{
    const struct aoo2_setting wish = {.prefers_osc = true};
    gateway_configure_adapter(source_local_endpoint(duo->source), DIALECT_AOO2, &wish, sizeof wish);
    gateway_configure_adapter(sink_local_endpoint(duo->sink), DIALECT_AOO2, &wish, sizeof wish);
    speak_aoo2(duo);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size)
{
    struct aoo2_parsed parsed;
    if (aoo2_parse(input, size, &parsed) == WIRE_OK) return 0;
    fuzz_port(input, size, size % 2 ? speak_aoo2_in_osc : speak_aoo2);
    return 0;
}
