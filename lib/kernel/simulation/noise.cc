// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernel/dsp/simd.h"
#include "kernel/simulation/random.h"
#include "require.h"
#include <gnuradio/isac/kernel/noise.h>

namespace gr::isac::kernel {

noise::noise(const parameters& params, double snr_db, std::uint64_t seed)
    : d_elements(params.checked().elements), d_length(params.frame_length()), d_seed(seed)
{
    set_snr_db(snr_db);
}

void noise::set_snr_db(double snr_db)
{
    constexpr double least_snr_db = -100; // keeps the noise's energy well within single precision
    require(
        snr_db >= least_snr_db, "the SNR must be at least {:g} dB, not {:g}", least_snr_db, snr_db);
    d_power = static_cast<double>(d_length) / from_decibels(snr_db);
}

void noise::apply(const cfloat* in, std::ptrdiff_t row_length, cfloat* out)
{
    random_numbers random(d_seed, random_stream::noise, d_frame++);
    simd::generator_states states;
    for (auto& word : states) {
        word = static_cast<std::uint32_t>(random.bits());
    }
    simd::add_gaussian(in, static_cast<float>(d_power), states, d_elements * row_length, out);
}

} // namespace gr::isac::kernel
