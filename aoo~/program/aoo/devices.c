/* aoo devices */
#include "program/aoo/audio/portaudio_driver.h"
#include "program/aoo/commands.h"
#include "program/aoo/json.h"
#include "program/aoo/report.h"

static const struct command_line COMMAND_LINE = {
    .synopsis = "[OPTION]...",
    .description =
        "Lists the sound devices with their inputs and outputs. A * marks the defaults.\n"
        "A device that another program holds may be missing.\n",
    .examples = "  aoo devices\n"
                "  aoo receive --port 9000 --device USB\n",
};

static void print_device(const struct device_description *device)
{
    if (device->number == 0) report_result("no.  inputs  outputs    rate  name");
    report_result("%3d  %5d%c  %6d%c  %6.0f  %s [%s]", device->number, device->inputs,
                  device->is_default_input ? '*' : ' ', device->outputs,
                  device->is_default_output ? '*' : ' ', device->rate_hz, device->name,
                  device->system);
    json_begin("device");
    json_number("number", device->number);
    json_text("name", device->name);
    json_text("system", device->system);
    json_number("inputs", device->inputs);
    json_number("outputs", device->outputs);
    json_bool("default_input", device->is_default_input);
    json_bool("default_output", device->is_default_output);
    json_number("rate_hz", device->rate_hz);
    json_end();
}

int devices_command(char *words[])
{
    struct word_list operands;
    int status = STATUS_FAILED;
    if (!flags_read(&COMMAND_LINE, words, &operands, &status)) return status;
    report_silence_libraries();
    const int count = portaudio_list(print_device);
    if (count == 0) report_note("there are no sound devices");
    return count < 0 ? STATUS_FAILED : STATUS_DONE;
}
