// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <memory>

namespace gr::isac::kernel {

/*!
 * Subtracts the leakage from a frame.
 *
 * Each element's amplitude and delay error are fitted anew in every frame, under a Hann
 * taper, so targets beyond about 2.5 range cells are left as they are.
 */
class ISAC_API leakage_canceller
{
public:
    //! The leakage in one element.
    struct fit {
        cfloat amplitude;  //!< Its gain from x to Y, with the phase at the lowest subcarrier.
        float delay_error; //!< How much later it is than the given delay, in range cells.
    };

    //! \param params The array and the waveform.
    //! \param delay The delay of the direct path, in range cells. One cell is one sample.
    leakage_canceller(const parameters& params, double delay);
    ~leakage_canceller();

    //! Subtracts the leakage from one frame.
    //! \param[in,out] y Y [N, S].
    //! \param x x [S].
    //! \return What was subtracted from each element, [N]. It is valid until the next call.
    const std::vector<fit>& apply(cfloat* y, const cfloat* x);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel
