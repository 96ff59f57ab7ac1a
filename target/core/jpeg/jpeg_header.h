/* Reads a JPEG's segments, up to its scan. */
#ifndef WZ_JPEG_HEADER_H
#define WZ_JPEG_HEADER_H

#include "jpeg.h"

/* Describes the file in hand, and leaves the reader at the scan's first bit. */
wzcam_status wz_jpeg_read_header(wz_jpeg *jpeg, const wz_picture *picture);

#endif
