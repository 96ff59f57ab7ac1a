/* Answers a plain ask: an adaptive run-level code, for when prediction does not help. */
#ifndef WZ_PLAIN_H
#define WZ_PLAIN_H

#include "bits.h"
#include "indices.h"
#include "request.h"

void wz_answer_plain(const wz_indices *indices, const wz_ask *ask, wz_writer *writer);

#endif
