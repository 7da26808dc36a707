// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The vector loops for an array of any shape. Like those of simd.h, each is compiled for every
// instruction set.

#include "kernel/dsp/matrix.h"

namespace gr::isac::kernel::simd {

//! out = exp(j·2π·cycles), for |cycles| ≤ ½. \p length is a multiple of vector_width.
void phasors(const float* cycles, index length, cfloat* out);

//! A steering vector for each of some beams.
struct beam_table {
    const cfloat* responses; //!< [beams, elements]
    index beams;
    index elements;
};

//! vector_width neighbouring values of each element.
struct element_strip {
    const float* first;
    index stride;       //!< from one element to the next
    index to_imaginary; //!< from real parts to imaginary parts
};

//! For each snapshot z of \p strip, the highest |responseᴴ·z|² times \p scale. Returns their
//! highest.
float strongest_of_table(const beam_table& table,
                         const element_strip& strip,
                         float scale,
                         float* powers);

} // namespace gr::isac::kernel::simd
