// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <deque>

namespace gr::isac::kernel {

/*!
 * Brings the pairs of transmitters that take turns to one instant.
 *
 * A transmitter that sends δ frames after a frame's middle gives a mover of F cycles a frame the
 * further phase 2π·F·δ, which would look like another angle. Its channel Y/x is therefore
 * interpolated to the middle from the neighbouring frames, with a windowed sinc. What stands still
 * is left exactly as it is. A neighbour that is missing, as at either end, corrects nothing.
 */
class ISAC_API turn_corrector
{
public:
    /*!
     * \param params The array, with its transmitters, and the waveform.
     * \param reach The frames on either side that are used. The phase is right to about 1° up to
     *        F = 0.5 − 1/reach.
     */
    turn_corrector(const parameters& params, int reach);

    /*!
     * Takes the next frame.
     *
     * \param y Y [N, S].
     * \param x x [S].
     * \param lags Each transmitter's δ, [M].
     * \param slope Null, or [N, S] values that stay with the frame.
     */
    void add(const cfloat* y, const cfloat* x, const double* lags, const cfloat* slope = nullptr);

    /*!
     * Writes the next frame, once the neighbours after it are there.
     *
     * \param[out] y, x, slope Room for what add() took. The last may be null.
     * \param at_end Whether to do without those neighbours, since none will come soon.
     * \return False if there is no such frame.
     */
    bool take(cfloat* y, cfloat* x, cfloat* slope, bool at_end);

    //! \return M.
    int transmitters() const { return d_params.transmitters; }

private:
    struct held_frame {
        cvector y;
        cvector x;
        cvector slope;
        std::vector<double> lags;
        cvector channel; // Y/x, once it is needed
        cvector present; // the share of the channel that this has on each subcarrier
    };

    void divide(held_frame& frame) const;
    void correct(int transmitter, cfloat* y);

    parameters d_params;
    std::ptrdiff_t d_reach;
    std::deque<held_frame> d_frames;
    std::ptrdiff_t d_next = 0; // among those
    cvector d_own;
    cvector d_others;
};

} // namespace gr::isac::kernel
