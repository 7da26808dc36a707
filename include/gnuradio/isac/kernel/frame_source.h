// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <cstdint>

namespace gr::isac::kernel {

//! Makes x for one frame after another, from Gray-coded square QAM, scaled so that E‖x‖² = S.
class ISAC_API frame_source
{
public:
    /*!
     * \param params The waveform.
     * \param seed Chooses the random symbols.
     * \param order The points of the constellation: 4 (QPSK), 16, 64 or 256.
     * \param unused The subcarriers to leave at zero, counted from 0 at the lowest frequency.
     * \param payload Bytes to send over and over, lowest bit first, in place of random ones.
     */
    frame_source(const parameters& params,
                 std::uint64_t seed,
                 int order = 4,
                 const std::vector<int>& unused = {},
                 std::vector<std::uint8_t> payload = {});

    //! Adds bytes that are sent once, lowest bit first, ahead of the payload or the random bits.
    //! \param bytes [count].
    //! \param count The number of bytes.
    void queue(const std::uint8_t* bytes, int count);

    //! \return The number of bits that one frame carries.
    int bits_per_frame() const { return d_bits_per_frame; }

    //! \return The number of queued bits that have not been sent.
    int bits_queued() const { return static_cast<int>(8 * d_queued.size()) - d_queued_bit; }

    //! \return The number of bytes that the queue lacks for a whole frame.
    int bytes_wanted() const;

    //! Writes the next frame.
    //! \param[out] x Room for [S].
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
