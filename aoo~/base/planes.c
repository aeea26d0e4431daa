#include "base/planes.h"

#include <string.h>

void planes_clear(struct planes planes, int channels, int frames)
{
    if (channels > 0 && planes.stride == (size_t)frames) {
        memset(planes.samples, 0, (size_t)channels * planes.stride * sizeof(float));
        return;
    }
    for (int c = 0; c < channels; c++)
        memset(planes_channel(planes, c), 0, (size_t)frames * sizeof(float));
}

void planes_copy(struct planes to, struct planes from, int channels, int frames)
{
    for (int c = 0; c < channels; c++)
        memcpy(planes_channel(to, c), planes_channel(from, c), (size_t)frames * sizeof(float));
}
