#include "pd/pack/datagram.h"

#include "pd/post_error.h"

static bool read_byte(const t_atom *atom, uint8_t *byte)
{
    if (atom->a_type != A_FLOAT) return false;
    const t_float number = atom->a_w.w_float;
    *byte = number >= 0 && number <= UINT8_MAX ? (uint8_t)number : 0;
    return (t_float)*byte == number;
}

bool datagram_read(struct datagram_reader *reader, const t_object *owner, int count,
                   const t_atom *atoms, uint8_t bytes[MAX_DATAGRAM_BYTES])
{
    bool is_good = count > 0 && count <= MAX_DATAGRAM_BYTES;
    for (int i = 0; is_good && i < count; i++) is_good = read_byte(&atoms[i], &bytes[i]);
    if (is_good || reader->has_reported) return is_good;

    reader->has_reported = true;
    post_error(owner,
               "a list was dropped; expected 1 to %d whole numbers from 0 to 255 (said only once)",
               MAX_DATAGRAM_BYTES);
    return false;
}

struct output *datagram_output(const uint8_t *bytes, size_t size)
{
    struct output *output = output_create("list", size);
    for (size_t i = 0; i < size; i++) output_add_number(output, bytes[i]);
    return output;
}
