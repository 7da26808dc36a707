// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>

namespace gr::isac::kernel {

//! White Gaussian noise at the paper's SNR: N·S·E|γ|² / N0, for a target of unit E|γ|².
class ISAC_API noise
{
public:
    noise(const parameters& params, double snr_db, std::uint64_t seed);

    void set_snr_db(double snr_db);

    //! N0
    double power() const { return d_power; }

    //! Adds noise to the next frame, of N rows. \p in and \p out may be the same.
    void apply(const cfloat* in, std::ptrdiff_t row_length, cfloat* out);

private:
    int d_elements;
    std::size_t d_length;
    std::uint64_t d_seed;
    std::uint64_t d_frame = 0;
    double d_power = 0;
};

} // namespace gr::isac::kernel
