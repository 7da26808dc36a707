// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernel/dsp/fft.h"
#include "kernel/dsp/slab.h"
#include "kernel/receiver/acquisition/alignment.h"

namespace gr::isac::kernel {

//! Where one symbol lies in the received samples, and how its carrier turns.
struct placement {
    double start = 0;  //!< the first channel's sample at which the prefix starts
    double phase = 0;  //!< at the centre of the body, in cycles
    double offset = 0; //!< in cycles a sample
};

/*!
 * Turns the samples of one symbol into its subcarriers, [N, S].
 *
 * A mixer whose I and Q are unequal gives r = z + β·conj(z), so r − β·conj(r) is z again, up
 * to a gain. That comes first, since the image turns against the carrier offset. Then the
 * offset is taken out, and the window is transformed. It starts at a whole sample, which
 * leaves a ramp over the subcarriers. The carrier's phase is left in too, so that one mixer
 * serves many symbols.
 */
class symbol_reader
{
public:
    //! The window starts \p early samples before the end of the prefix.
    symbol_reader(const parameters& params, const alignment& where, index early);

    index early() const { return d_early; }
    void set_early(index early) { d_early = early; }

    //! Each channel's β.
    std::vector<cdouble>& images() { return d_images; }
    const std::vector<cdouble>& images() const { return d_images; }

    //! The whole samples by which each channel is read later than the first.
    const std::vector<index>& shifts() const { return d_shifts; }

    //! The samples that a symbol from \p start needs: the first, and the one past the last.
    std::array<index, 2> extent(double start) const;

    //! The earliest start that needs no sample before \p sample.
    double first_start_from(index sample) const;

    //! The samples by which the window precedes the body of a symbol from \p start.
    double lead(double start) const;

    //! The carrier's phase in the middle of the window, in cycles.
    double phase_in_window(const placement& place) const
    {
        return place.phase - place.offset * lead(place.start);
    }

    void read(const sample_queue& queue, const placement& place, slab& y);

    //! What a β of one would add to each channel of the symbol that was read last.
    void read_images(const sample_queue& queue, const placement& place, slab& images);

    //! The corrected samples of a symbol, prefix first, as [channels, symbol length].
    void copy(const sample_queue& queue, const placement& place, cvector& samples) const;

private:
    //! The p and q for which p·r + q·conj(r) is direct·z + mirrored·conj(z), where z is channel n's
    //! r with I and Q right.
    std::array<cfloat, 2> factors(index n, cdouble direct, cdouble mirrored) const;
    void transform(const sample_queue& queue, double start, bool images, slab& out);

    index d_subcarriers;
    index d_prefix;
    index d_early;
    std::vector<index> d_shifts;
    std::vector<bool> d_swapped;
    std::vector<cdouble> d_images;
    std::array<index, 2> d_shift_range{};
    fourier d_fft;
    slab d_mixer;
    std::optional<double> d_mixer_offset;
};

} // namespace gr::isac::kernel
