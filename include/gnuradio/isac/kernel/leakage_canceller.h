// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <memory>

namespace gr::isac::kernel {

/*!
 * Takes the direct transmit-to-receive path out of a frame.
 *
 * Each element's amplitude and delay error are fitted anew in every frame, under a Hann
 * taper, so targets beyond about 2.5 range cells are left as they are.
 */
class ISAC_API leakage_canceller
{
public:
    struct fit {
        cfloat amplitude;
        float delay_error; //!< in range cells, which are samples
    };

    //! \p delay is where the path lies, in range cells from zero.
    leakage_canceller(const parameters& params, double delay);
    ~leakage_canceller();

    //! Changes \p y in place. Returns what each element held.
    const std::vector<fit>& apply(cfloat* y, const cfloat* x);

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel
