// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>

namespace gr::isac::kernel {

//! Adds white Gaussian noise at the paper's SNR, which is that of a 0 dB target (E|γ|² = 1) after
//! the matched filter of one frame.
class ISAC_API noise
{
public:
    //! \param params The array and the waveform.
    //! \param snr_db N·S / N0.
    //! \param seed Chooses the noise.
    noise(const parameters& params, double snr_db, std::uint64_t seed);

    //! \param snr_db N·S / N0.
    void set_snr_db(double snr_db);

    //! \return N0, the noise power in each value of Y, and in each sample.
    double power() const { return d_power; }

    //! Adds noise to the next frame.
    //! \param in [N, row_length].
    //! \param row_length S for a frame, or the symbol length for samples.
    //! \param[out] out Room for [N, row_length]. It may be \p in.
    void apply(const cfloat* in, std::ptrdiff_t row_length, cfloat* out);

private:
    int d_elements;
    std::size_t d_length;
    std::uint64_t d_seed;
    std::uint64_t d_frame = 0;
    double d_power = 0;
};

} // namespace gr::isac::kernel
