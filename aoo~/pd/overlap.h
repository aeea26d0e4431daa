/* The overlap that [block~] gives a signal. To an object it looks just like upsampling, though the
 * blocks do not follow each other. */
#pragma once

#include <m_pd.h>

/* 1 without any. `canvas` is the one that the object is in. */
int overlap_of(const t_signal *signal, const t_canvas *canvas);
