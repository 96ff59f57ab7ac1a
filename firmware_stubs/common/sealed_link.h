/* Seals another link with the key of wzcam_config.h. Without WZCAM_KEYED it is not built. */
#ifndef SEALED_LINK_H
#define SEALED_LINK_H

#include "seal/wzcam_seal.h"
#include "stream.h"

/* The result carries whole packets, whether `link` does or not. */
const stream_link *sealed_link_open(const stream_link *link);

#endif
