// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/fft.h"

#include <gnuradio/fft/fft.h>

namespace gr::isac::kernel {
namespace {

void destroy(fftwf_plan plan)
{
    const std::lock_guard lock(fft::planner::mutex());
    fftwf_destroy_plan(plan);
}

} // namespace

fourier::fourier(index size, int sign) : d_in(size), d_out(size), d_plan(nullptr, destroy)
{
    const std::lock_guard lock(fft::planner::mutex());
    d_plan.reset(fftwf_plan_dft_1d(static_cast<int>(size),
                                   reinterpret_cast<fftwf_complex*>(d_in.data()),
                                   reinterpret_cast<fftwf_complex*>(d_out.data()),
                                   sign,
                                   FFTW_ESTIMATE));
}

// FFTW is fastest on powers of two. One factor of 3 or 5 keeps the padding under a third.
index fourier::fast_size(index minimum)
{
    for (index power = 1;; power *= 2) {
        for (const index factor : { 4, 5, 6 }) {
            if (factor * power >= minimum) {
                return factor * power;
            }
        }
    }
}

const cfloat* fourier::run()
{
    fftwf_execute(d_plan.get());
    return d_out.data();
}

void fourier::run(cvector& out)
{
    out.resize(d_out.size());
    if (fftwf_alignment_of(reinterpret_cast<float*>(out.data())) != 0) {
        std::copy_n(run(), size(), out.begin());
        return;
    }
    run(d_in.data(), out.data());
}

void fourier::run(const cfloat* in, cfloat* out) const
{
    // The plan leaves its input intact.
    fftwf_execute_dft(d_plan.get(),
                      reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(in)),
                      reinterpret_cast<fftwf_complex*>(out));
}

} // namespace gr::isac::kernel
