/* Errors in Pd's window. */
#pragma once

#include <m_pd.h>

/* One line, after the name of the owner's class. */
void post_error(const t_object *owner, const char *format, ...) ATTRIBUTE_FORMAT_PRINTF(2, 3);

/* Adds to a sentence, as far as it fits. */
void sentence_add(char sentence[MAXPDSTRING], const char *separator, const char *word);
