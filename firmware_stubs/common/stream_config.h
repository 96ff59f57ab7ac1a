/* wzcam_config.h, and a default for each setting that it may leave out. */
#ifndef STREAM_CONFIG_H
#define STREAM_CONFIG_H

#include "wzcam_config.h"

/* The defaults come second, for they fill in what is missing. */
#include "stream_defaults.h"

#endif
