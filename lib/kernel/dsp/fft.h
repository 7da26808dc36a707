// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/maths.h"

#include <fftw3.h>
#include <volk/volk_alloc.hh>

#include <memory>

namespace gr::isac::kernel {

/*!
 * out[k] = Σ in[i]·exp(sign·j·2π·i·k/size), with the input left intact.
 *
 * gr::fft picks its plan by timing, so its rounding can differ from run to run; this
 * one does not.
 */
class fourier
{
public:
    explicit fourier(index size, int sign = +1);

    //! The smallest size of at least \p minimum that transforms quickly.
    static index fast_size(index minimum);

    index size() const { return count(d_in); }
    cfloat* in() { return d_in.data(); }
    const cfloat* run();

    //! The same into \p out, which saves a copy.
    void run(cvector& out);

    //! From one row to another, both aligned as those of a slab are.
    void run(const cfloat* in, cfloat* out) const;

private:
    volk::vector<cfloat> d_in;
    volk::vector<cfloat> d_out;
    std::unique_ptr<fftwf_plan_s, void (*)(fftwf_plan)> d_plan;
};

} // namespace gr::isac::kernel
