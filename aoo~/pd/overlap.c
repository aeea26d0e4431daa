#include "pd/overlap.h"

#include "pd/signals.h"

#include <g_canvas.h>
#include <string.h>

/* Before 0.54-1 Pd has no way to ask, and the arguments of [block~] miss what `set` has done. So
 * this reads the object itself, as those versions lay it out. Later ones are never read so. */
struct old_block {
    t_object object;
    int numbers[3];
};

static int overlap_in(const t_canvas *canvas, int place)
{
    for (const t_gobj *box = canvas->gl_list; box; box = box->g_next) {
        if (strcmp(class_getname(box->g_pd), "block~") != 0) continue; /* [switch~] too */
        return ((const struct old_block *)box)->numbers[place];
    }
    return 1;
}

int overlap_of(const t_signal *signal, const t_canvas *canvas)
{
    int major = 0, minor = 0, bugfix = 0;
    sys_getversion(&major, &minor, &bugfix);
    if (major > 0 || minor > 54 || (minor == 54 && bugfix > 0)) return signals_overlap(signal);
    for (; canvas; canvas = canvas->gl_owner) {
        const int overlap = overlap_in(canvas, minor < 54 ? 2 : 1);
        if (overlap > 1) return overlap;
    }
    return 1;
}
