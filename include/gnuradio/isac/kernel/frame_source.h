// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>

namespace gr::isac::kernel {

//! Square QAM symbols x for one frame after another, scaled so that E‖x‖² = S.
class ISAC_API frame_source
{
public:
    /*!
     * \param order 4 (QPSK), 16, 64 or 256
     * \param unused subcarriers to leave at zero, from 0 at the lowest frequency
     * \param payload bytes to send over and over, lowest bit first, in place of random ones
     */
    frame_source(const parameters& params,
                 std::uint64_t seed,
                 int order = 4,
                 const std::vector<int>& unused = {},
                 std::vector<std::uint8_t> payload = {});

    //! Adds bytes that are sent once, lowest bit first, ahead of any others.
    void queue(const std::uint8_t* bytes, int count);

    int bits_per_frame() const { return d_bits_per_frame; }
    int bits_queued() const { return static_cast<int>(8 * d_queued.size()) - d_queued_bit; }

    //! The bytes that the queue lacks for a whole frame.
    int bytes_wanted() const;

    //! Writes the next frame's [subcarriers] symbols.
    void next(cfloat* x);

private:
    unsigned next_payload_symbol();
    unsigned with_queued_bits(unsigned code);

    std::uint64_t d_seed;
    std::uint64_t d_frame = 0;
    unsigned d_bits;
    cvector d_points;
    std::vector<float> d_mask;
    std::vector<std::uint8_t> d_payload;
    std::size_t d_payload_bit = 0;
    int d_bits_per_frame = 0;
    std::vector<std::uint8_t> d_queued;
    int d_queued_bit = 0;
};

} // namespace gr::isac::kernel
