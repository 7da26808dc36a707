// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/isac/kernel/frame.h>

#include <memory>
#include <string>

namespace gr::isac::kernel {

//! Checks by the echoes of some frames that the waveform and the channels' timing are right. It
//! serves where there is no direct path to check them by.
class ISAC_API echo_survey
{
public:
    //! \param params The array, the waveform and the range window.
    explicit echo_survey(const parameters& params);
    ~echo_survey();

    //! Adds one frame. The survey's memory grows with each.
    //! \param y Y [N, S].
    //! \param x x [S].
    void add(const cfloat* y, const cfloat* x);

    //! \return The number of frames with an echo in the range window, less an allowance for those
    //! that a wrong waveform would give too.
    int frames_with_echoes() const;

    //! \return A sentence for the user, if the channels see the same echoes at different ranges.
    std::optional<std::string> skew() const;

private:
    struct state;
    std::unique_ptr<state> d_state;
};

} // namespace gr::isac::kernel
